-- The contract whose curve the report draws: the most insured, preferring a long endowment on one life.

select contract_id, basis
from contracts
join products using (product)
join cells using (contract_id)
group by contract_id, basis, is_endowment, premium_term, lives
order by
    is_endowment and lives = 1 and premium_term >= 25 desc,
    sum(weight_start + weight_end) desc,
    contract_id
limit 1
