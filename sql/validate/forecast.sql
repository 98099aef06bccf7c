-- The forecast against today's published rows, and against the cash flows. Those were projected
-- forwards for whole cells, and the forecast's values backwards for each policy and state.
-- Errors are relative, after what rounding each row can cost.
-- Grain: basis, product.

with months as (
    select
        *,
        discount * (survival_benefits + expenses + commissions - premiums)
            + discount_claims * (death_benefits + surrenders) as present_outgo,
        sum(present_outgo) over from_then_on as still_to_come,
        {%- if treaties %}
        discount * (ceded_survival_benefits + ceded_commissions - ceded_premiums)
            + discount_claims * (ceded_death_benefits + ceded_surrenders) as present_ceded,
        sum(present_ceded) over from_then_on as ceded_to_come,
        {%- endif %}
        discount * (abs(survival_benefits) + abs(expenses) + abs(commissions) + abs(premiums))
            + discount_claims * (abs(death_benefits) + abs(surrenders)) as size
    from cash_flows
    window from_then_on as (partition by basis, product order by month desc)
),

years as (
    select
        basis,
        product,
        max(abs(coalesce(forecast.policies, 0) - coalesce(start.policies, 0))) as policies_gap,
        max(
            abs(coalesce(best_estimate * coalesce(start.discount, 1), 0) - coalesce(still_to_come, 0))
            {%- if treaties %}
            + abs(coalesce(best_estimate_ceded * coalesce(start.discount, 1), 0) - coalesce(ceded_to_come, 0))
            {%- endif %}
        ) as value_gap,
        fsum(profit * forecast.discount order by year) as present_profit,
        {%- if treaties %}
        fsum(profit_retained * forecast.discount order by year) as present_profit_retained,
        {%- endif %}
        fsum(abs(reserve_booked) * forecast.discount order by year) as reserves_size
    from forecast
    full join (select *, month // 12 as year from months where month % 12 = 0) as start
        using (basis, product, year)
    group by all
),

today as (
    select basis::text as basis, product::text as product,
        sum(columns('^(input_rows|policies|sum_insured|floor_addition|reserve_.*|best_estimate.*)$'))::double as '\0'
    from tally
    where status = 'in_force'
    group by all
),

sizes as (
    select basis, product, fsum(size order by month) as size from months group by all
)

select
    format('{} on basis {}', product, basis) as subject,
    1 + size + reserves_size as scale,
    1e-4 * input_rows as rounding,
    (
        abs(opening.reserve_booked - today.reserve_booked)
        + abs(opening.floor_addition - today.floor_addition)
        + abs(opening.best_estimate - today.best_estimate)
        {%- if has_bonus %}
        + abs(opening.reserve_bonus - today.reserve_bonus)
        {%- endif %}
        {%- if reference_curves %}
        + abs(opening.reserve_interest - today.reserve_interest)
        {%- endif %}
        {%- if treaties %}
        + abs(opening.reserve_retained - today.reserve_retained)
        + abs(opening.best_estimate_retained - today.best_estimate_retained)
        {%- endif %}
        - rounding
    ) / (scale + today.sum_insured) as opening_error,
    policies_gap / (1 + today.policies) as policies_error,
    (value_gap - rounding) / scale as value_error,
    (
        abs(present_profit - (today.reserve_booked - today.best_estimate))
        {%- if treaties %}
        + abs(present_profit_retained - (today.reserve_retained - today.best_estimate_retained))
        {%- endif %}
        - rounding
    ) / (scale + today.sum_insured) as profit_error
from today
full join (from forecast where year = 0) as opening using (basis, product)
full join years using (basis, product)
full join sizes using (basis, product)
