-- One part's shapes with their factors, which are zero for a policy that is not in force.
-- Grain: shape.

with numbered as (
    select
        {%- for key in keys %}
        shapes.{{ key }},
        {%- endfor %}
        status::{{ statuses | enum }} as status,
        basis_name::{{ bases | enum }} as basis_name,
        shapes.status in ('quarantined', 'excluded') as unvalued,
        if(shapes.status = 'in_force', contract_id, null) as contract_id,
        shapes.contract
    from shapes
    left join {{ contracts }} as contracts using (contract)
)

select
    shapes.* exclude (contract),
    if(contract_id is null, null, shapes.contract.premium_term) as premium_years,
    coalesce(premium_years = 1, false) as single_premium,
    premium_years - shapes.policy_year as premium_years_left,
    shapes.policy_year < shapes.contract.term as running,
    running and (not products.surrender or products.is_annuity and shapes.policy_year >= shapes.contract.deferral)
        as cannot_surrender,
    -- Nothing is deducted from a maturity.
    1 - bases.surrender_deduction * (shapes.policy_year is distinct from shapes.contract.term)::int as surrender_share,
    coalesce(
        columns(factors.* exclude (contract_id, policy_year)),
        if(unvalued, null, 0)
    ) as '\0'
from numbered as shapes
left join {{ factors }} as factors using (contract_id, policy_year)
left join bases on bases.basis = shapes.basis_name
left join products on products.product = shapes.contract.product
