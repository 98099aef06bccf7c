-- Jecklin's reserves against the published ones, and his paid-up sums against the exact ones.
-- Grain: first-death endowment on two or three lives, policy year.

with compared as (
    select
        contract_id,
        policy_year,
        joint.in_domain,
        second_order + 1e-9 as scale,  -- with no mortality, rounding is all that is left
        [
            abs(joint.reserve_exact - net_start),
            abs(joint.reserve_product - net_start),
            abs(joint.reserve_sum - net_start),
            abs(joint.reserve_2 - net_start),
            abs(joint.reserve_3 - net_start),
            abs(paid_up_product - paid_up_exact), abs(paid_up_sum - paid_up_exact)
        ] as errors
    from contracts
    join products using (product)
    join bases using (basis)
    join reserve_factors using (contract_id)
    left join joint_reserves as joint using (contract_id, policy_year)
    left join joint_premiums using (contract_id)
    where is_endowment and not priced and contracts.lives > 1 and not last_survivor
        {%- if in_months %} and term_months % 12 = 0 and premium_months % 12 = 0{% endif %}
        {%- if has_benefit_rate %} and benefit_rate is null{% endif %}
)

select
    format('contract {}, policy year {}', contract_id, policy_year) as subject,
    if(list_count(errors) = len(errors), list_max(errors) / scale, null) as reserve_error,
    in_domain
from compared
