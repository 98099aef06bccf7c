-- The distinct contracts in force, numbered by basis and then by term, as valuation batches them.
-- Grain: contract.

select
    (row_number() over (order by contract))::int as contract_id,
    contract
from (select distinct contract from policy_classes where status = 'in_force')
order by contract_id
