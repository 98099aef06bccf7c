-- What the best estimate needs of each contract besides its terms.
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
    sex_3
from contracts
where {{ where }}
order by contract_id
