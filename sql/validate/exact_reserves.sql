-- The policies' published reserves, summed by contract and policy year, against the recursion.
-- Errors are per unit of sum insured and reserve, after what rounding each row can cost.
-- Grain: contract, policy year.

with published as (
    select contract_id, policy_year, first_row, columns(* exclude (contract_id, policy_year, first_row))::double
    from by_cell
),

compared as (
    select
        *,
        1 + abs(net_start) + abs(net_end) + abs(premium_factors.net_premium) as size,
        size {%- if has_premium %} + abs(charged_start){% endif %}
            {%- if has_bonus %} + abs(bonus_start){% endif %} as other_size,
        abs(reserve_exact - net) + abs(insured * premium_factors.net_premium - published.net_premium) as net_gap,
        0 {%- for kind in other_kinds %} + abs(reserve_{{ kind }} - {{ kind }}){% endfor %} as other_gap
    from recursion
    full join published using (contract_id, policy_year)
    left join reserve_factors using (contract_id, policy_year)
    left join premium_factors using (contract_id)
)

select
    concat('row ', first_row, ': contract ', contract_id, ', year ', policy_year) as subject,
    (net_gap - 3e-6 * input_rows * size) / ((1 + insured) * size) as net_error,
    (other_gap - 1e-5 * input_rows * other_size) / ((1 + insured + optional_amounts) * other_size) as other_error,
    imbalance as imbalance_at_issue
from compared
