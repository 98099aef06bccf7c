-- One part's shapes with their factors, which are zero for a policy that is not in force.
-- Grain: shape.

with factors as (
    select * from {{ factors }} as factors join {{ contracts }} as contracts using (contract_id)
),

shapes as (
    select
        {%- for key, type in keys.items() %}
        {{ key }}::{{ type }} as {{ key }},
        {%- endfor %}
        status::{{ statuses | enum }} as status,
        basis_name::{{ bases | enum }} as basis_name,
        shapes.status in ('quarantined', 'excluded') as unvalued,
        contract
    from {{ shapes }} as shapes
)

select
    shapes.* exclude (contract),
    factors.contract_id,
    coalesce(factors.contract.premium_term = 1, false) as single_premium,
    factors.contract.premium_term as premium_years,
    factors.contract.premium_term - shapes.policy_year as premium_years_left,
    shapes.policy_year < shapes.contract.term as running,
    running and (not products.surrender or products.is_annuity and shapes.policy_year >= shapes.contract.deferral)
        as cannot_surrender,
    -- Nothing is deducted from a maturity.
    1 - bases.surrender_deduction * (shapes.policy_year is distinct from shapes.contract.term)::int as surrender_share,
    coalesce(
        columns(factors.* exclude (contract, contract_id, policy_year)),
        if(unvalued, null, 0)
    ) as '\0'
from shapes
left join factors
    on factors.contract = shapes.contract
    and factors.policy_year = shapes.policy_year
    and shapes.status = 'in_force'
left join bases on bases.basis = shapes.basis_name
left join products on products.product = shapes.contract.product
