-- The continuing policies whose net reserve was altered, and those that a step could not revalue.
-- Grain: the step and reason, which is null for the policies that every step valued.

with altered as (
    select number, sum(reserve_exact) as amount from lines where line::text in {{ lines }} group by all
)

select
    not_split as reason,
    count(*) as rows,
    coalesce(sum(amount), 0) as amount,
    min(policy_id) as first_policy,
    count(*) filter (amount <> 0) as altered
from matched
left join altered using (number)
where continuing
group by all
order by rows desc, reason
