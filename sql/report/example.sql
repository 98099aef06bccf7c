-- The contract whose curve is drawn: the most insured, preferring a long endowment on one life.

select contract_id, basis, replace(product, '_', ' ') as product, entry_age, term, premium_term
from contracts
join cells using (contract_id)
group by contract_id, basis, contracts.product, entry_age, term, premium_term, lives
order by
    contracts.product = 'endowment' and lives = 1 and premium_term >= 25 desc,
    sum(weight_start + weight_end) desc,
    contract_id
limit 1
