-- The policies in force that were issued on the valuation date, and their first net premiums.

with issued as (
    select
        contract_id,
        sum(row_policies) as policies,
        sum(net_premium) as net_premium
    from {{ policies }}
    where duration = 0 and status = 'in_force'
    group by all
)

select
    sum(policies) as policies,
    fsum(net_premium / if(premium_term = 1, 1, frequency) order by contract_id) as premiums
from issued
join contracts using (contract_id)
