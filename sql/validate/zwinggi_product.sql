-- The published reserve factors against Zwinggi's product of first-year reserves.
-- Grain: endowment or whole-life contract with yearly premiums throughout, policy year.

select
    format('contract {}, policy year {}', contract_id, policy_year) as subject,
    abs(products.reserve_start - net_start) + abs(products.reserve_end - net_end) as product_error,
    products.in_domain
from contracts
join reserve_factors using (contract_id)
left join reserve_products as products using (contract_id, policy_year)
where
    product in ('endowment', 'whole_life')
    and premium_term = term and frequency = 1 and not last_survivor
