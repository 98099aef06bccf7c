-- The monthly cash flows against the policies' present values, and against themselves a month on.
-- Errors are relative, after what rounding each row can cost.
-- Grain: basis, product.

with months as (
    select
        *,
        policies - deaths - lapses - maturities - lead(policies, 1, 0) over by_month as unexplained,
        month - lag(month, 1, -1) over by_month as step
    from cash_flows
    window by_month as (partition by basis, product order by month)
),

flows as (
    select
        basis,
        product,
        fsum(discount * premiums order by month) as premiums,
        fsum(discount * survival_benefits + discount_claims * death_benefits order by month) as benefits,
        fsum(discount_claims * surrenders order by month) as surrenders,
        fsum(discount * expenses order by month) as expenses,
        fsum(discount * commissions order by month) as commissions,
        {%- if treaties %}
        fsum(
            discount * (ceded_survival_benefits + ceded_commissions - ceded_premiums)
            + discount_claims * (ceded_death_benefits + ceded_surrenders) order by month
        ) as ceded,
        {%- endif %}
        max(policies) filter (month = 0) as opening,
        max(abs(unexplained) + abs(step - 1)) as unexplained
    from months
    group by all
),

policies as (
    select basis, product, sum(columns('^(input_rows|policies|best_estimate.*|pv_.*)$'))::double as '\0'
    from tally
    where status = 'in_force'
    group by all
)

select
    format('{} on basis {}', product, basis) as subject,
    (
        abs(premiums - pv_premiums) + abs(benefits - pv_benefits) + abs(surrenders - pv_surrenders)
        + abs(expenses - pv_expenses) + abs(commissions - pv_commissions)
        + abs(pv_benefits + pv_surrenders + pv_expenses + pv_commissions - pv_premiums - best_estimate)
        {%- if treaties %}
        + abs(ceded - best_estimate_ceded)
        {%- endif %}
        - 1e-4 * input_rows
    ) / (1 + abs(premiums) + abs(benefits) + abs(surrenders) + abs(expenses) + abs(commissions)) as value_error,
    (abs(opening - policies) + unexplained) / (1 + policies) as roll_forward_error
from policies
full join flows using (basis, product)
