-- The continuing policies that a step could not revalue, and their share of `altered`.
-- Grain: step and reason.

select not_split as reason, count(*) as rows, sum(new_reserve - revalued) as amount, min(policy_id) as first_policy
from matched
where not_split is not null
group by all
order by rows desc, reason
