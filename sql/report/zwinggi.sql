-- The largest difference of each form of the reserve from the prospective one.

select 'Continuous, exponential (5) and (6)' as form, count(*) as cases,
    max(greatest(abs(reserve_5 - reserve), abs(reserve_6 - reserve))) as error
from reserve_forms where in_domain
union all
select 'Continuous, Volterra equation (7)', count(*), max(abs(reserve_7 - reserve))
from reserve_forms where in_domain
union all
select 'Discrete product, on the book''s endowments', count(*), max(abs(reserve_start - net_start))
from reserve_products join reserve_factors using (contract_id, policy_year) where in_domain
