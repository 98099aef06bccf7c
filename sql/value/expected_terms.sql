-- What the best estimate needs of each contract besides its terms, and a row to name in a message.
-- Grain: contract.

select
    contract_id,
    dense_rank() over (order by basis, product) as group_id,
    basis,
    product,
    open_term,
    open_premiums,
    sex,
    sex_2,
    sex_3,
    ? || ', row ' || first_row as place
from contracts
join (select contract_id, min(first_row) as first_row from cells group by all) using (contract_id)
where {{ where }}
order by contract_id
