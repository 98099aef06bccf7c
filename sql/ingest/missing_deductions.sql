-- The bases with no surrender deduction on which a policy can be surrendered today.
-- Grain: basis.

select basis, min(product) as product
from contracts
join cells using (contract_id)
join products using (product)
join bases using (basis)
where surrender_deduction is null and surrender and (not is_annuity or policy_year < deferral)
group by all
order by all
