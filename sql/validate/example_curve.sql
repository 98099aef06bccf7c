-- The curve that the report draws against the reserve factors of the same contract.
-- Grain: policy year in which that contract has policies.

select
    format('contract {}, policy year {}', reserve_factors.contract_id, policy_year) as subject,
    (abs(starts.exact - net_start) + abs(coalesce(ends.exact, net_end) - net_end)) / (1 + abs(net_start)) as error
from reserve_factors
semi join example_curve using (contract_id)
left join example_curve as starts on starts.anniversary = policy_year
left join example_curve as ends on ends.anniversary = policy_year + 1
