-- The contract whose curve is drawn.

select contract_id, basis, replace(product, '_', ' ') as product, entry_age, term, premium_term
from contracts
semi join example_curve using (contract_id)
