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
        1 + abs(net_start) + abs(net_end) + greatest(abs(premium_factors.net_premium), abs(net_due)) as size,
        size {%- if has_premium %} + abs(charged_start){% endif %}
            {%- if has_bonus %} + abs(bonus_start){% endif %} as other_size,
        -- The part for each policy is an amount of money, and not one per unit.
        0 {%- if per_policy %}
            + list_sum(list_transform([unpack(columns('_per_policy_(start|end|due)$'))], lambda x: abs(x)))
        {%- endif %} as size_per_policy,
        abs(reserve_exact - net) + abs(insured * premium_factors.net_premium - published.net_premium) as net_gap,
        0 {%- for kind in other_kinds %} + abs(reserve_{{ kind }} - {{ kind }}){% endfor %} as other_gap
    from recursion
    full join published using (contract_id, policy_year)
    left join reserve_factors using (contract_id, policy_year)
    left join premium_factors using (contract_id)
    left join (select contract_id, policy_year, policies::double as policies from cells)
        using (contract_id, policy_year)
)

select
    concat('row ', first_row, ': contract ', contract_id, ', year ', policy_year) as subject,
    (net_gap - 3e-6 * input_rows * size) / ((1 + insured) * size) as net_error,
    (other_gap - input_rows * (1e-5 * other_size + 1e-6 * size_per_policy))
        / ((1 + insured + optional_amounts) * other_size + policies * size_per_policy) as other_error,
    imbalance as imbalance_at_issue
from compared
