-- What the policies in force are expected to hold, pay and earn in each future year.
-- Grain: basis, product, year. Year 0 starts on the valuation date.
--
-- Interest is earned at the forward rates: an amount with the discount factor d has grown by the
-- year's end to d / `discount`.

with flows as (
    select
        basis,
        product,
        month // 12 as year,
        {%- for name in flows %}
        fsum({{ name }} order by month) as {{ name }},
        {%- endfor %}
        fsum(
            discount * (premiums - survival_benefits - expenses - commissions)
            - discount_claims * (death_benefits + surrenders) order by month
        ) as present_income,
        {%- if treaties %}
        fsum(
            discount * (ceded_premiums - ceded_survival_benefits - ceded_commissions)
            - discount_claims * (ceded_death_benefits + ceded_surrenders) order by month
        ) as present_income_ceded,
        {%- endif %}
    from cash_flows
    group by all
),

years as (
    select
        future_totals.*,
        reserve_chosen + reserve_bonus + reserve_expense + floor_addition + reserve_interest as reserve_booked,
        coalesce(columns(flows.* exclude (basis, product, year)), 0) as '\0'
    from future_totals
    left join flows using (basis, product, year)
),

earned as (
    select
        *,
        premiums - survival_benefits - death_benefits - surrenders - expenses - commissions as income,
        (reserve_booked * opening_discount + present_income) / discount - reserve_booked - income as interest,
        income + interest - (lead(reserve_booked, 1, 0) over by_year - reserve_booked) as profit,
        {%- if treaties %}
        ceded_premiums - ceded_survival_benefits - ceded_death_benefits - ceded_surrenders - ceded_commissions
            as income_ceded,
        (reserve_ceded * opening_discount + present_income_ceded) / discount - reserve_ceded - income_ceded
            as interest_ceded,
        income_ceded + interest_ceded - (lead(reserve_ceded, 1, 0) over by_year - reserve_ceded) as profit_ceded,
        {%- endif %}
    from years
    window by_year as (partition by basis, product order by year)
)

select
    basis,
    product,
    year::int as year,
    policies,
    reserve_booked,
    reserve_chosen,
    {%- for name in parts %}
    {{ name }},
    {%- endfor %}
    best_estimate,
    {%- for name in flows %}
    {{ name }},
    {%- endfor %}
    interest,
    profit,
    {%- if treaties %}
    reserve_ceded,
    reserve_booked - reserve_ceded as reserve_retained,
    best_estimate_ceded,
    best_estimate - best_estimate_ceded as best_estimate_retained,
    interest - interest_ceded as interest_retained,
    profit - profit_ceded as profit_retained,
    {%- endif %}
    discount
from earned
order by basis, product, year
