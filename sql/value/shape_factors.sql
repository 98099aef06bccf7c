-- One part's shapes with their factors, which are zero for a policy that is not in force.
-- Grain: shape.

with factors as (
    select * from {{ factors }} as factors join {{ contracts }} as contracts using (contract_id)
),

shapes as (
    select
        {%- for key in keys %}
        {{ key }}::{{ types[key] }} as {{ key }},
        {%- endfor %}
        status::enum('expired', 'in_force', 'not_started', 'quarantined') as status,
        basis_name::{{ bases | enum }} as basis_name,
        contract
    from {{ shapes }}
)

select
    shapes.*,
    factors.contract_id,
    coalesce(factors.contract.premium_term = 1 or factors.contract.frequency = 1, true) as yearly_premium,
    bases.surrender_deduction,
    coalesce(
        columns(factors.* exclude (contract, contract_id, policy_year)),
        if(status = 'quarantined', null, 0)
    ) as '\0'
from shapes
left join factors
    on factors.contract = shapes.contract
    and factors.policy_year = shapes.policy_year
    and shapes.status = 'in_force'
left join bases on bases.basis = shapes.basis_name
