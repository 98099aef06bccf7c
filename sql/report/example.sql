-- The contract whose curve is drawn.

select * replace (replace(product, '_', ' ') as product)
from contracts
semi join example_curve using (contract_id)
