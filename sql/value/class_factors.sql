-- One partition's policy classes with their factors, which are zero for a policy that is not in force.
-- Grain: policy class.

with numbered as (
    select
        {%- for key in keys %}
        policy_classes.{{ key }},
        {%- endfor %}
        status::{{ statuses | enum }} as status,
        basis_name::{{ bases | enum }} as basis_name,
        policy_classes.status in ('quarantined', 'excluded') as unvalued,
        if(policy_classes.status = 'in_force', contract_id, null) as contract_id,
        policy_classes.contract
    from policy_classes
    left join {{ contracts }} as contracts using (contract)
)

select
    numbered.* exclude (contract),
    if(contract_id is null, null, numbered.contract.premium_term) as premium_years,
    bases.has_deduction,
    coalesce(
        columns(factors.* exclude (contract_id, policy_year)),
        if(unvalued, null, 0)
    ) as '\0'
from numbered
left join {{ factors }} as factors using (contract_id, policy_year)
left join bases on bases.basis = numbered.basis_name
