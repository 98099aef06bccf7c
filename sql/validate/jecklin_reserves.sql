-- Jecklin's reserves against the published ones, and his paid-up sums against the exact ones.
-- Grain: first-death endowment on two or three lives, policy year.

with compared as (
    select
        contract_id,
        policy_year,
        joint.in_domain,
        second_order + 1e-9 as scale,  -- with no mortality, rounding is all that is left
        [
            {%- for form in ("exact", "product", "sum", "2", "3") %}
            abs(joint.reserve_{{ form }} - net_start),
            {%- endfor %}
            abs(paid_up_product - paid_up_exact), abs(paid_up_sum - paid_up_exact)
        ] as errors
    from contracts
    join reserve_factors using (contract_id)
    left join joint_reserves as joint using (contract_id, policy_year)
    left join joint_premiums using (contract_id)
    where product = 'endowment' and contracts.lives > 1 and not last_survivor
)

select
    format('contract {}, policy year {}', contract_id, policy_year) as subject,
    case
        when not in_domain then 0
        when list_count(errors) = len(errors) then list_max(errors) / scale
    end as reserve_error
from compared
