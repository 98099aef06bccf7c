-- What a step's job made of the old run's policies, which it knows by their numbers.

create or replace table step as
select policy_id::int as number, floor_addition, reserve_interest, reserve_bonus, columns({{ measures }})
from {{ policies }}
where status in ('in_force', 'given') and number in (select number from matched where continuing);

create or replace table ended as
select policy_id::int as number from {{ policies }} where status = 'expired';

update matched
set not_split = coalesce(not_split, '{{ part }}: column ' || fault)
from (
    select policy_id::int as number, min(input_column || ' ' || reason) as fault from job.quarantine group by all
) as faults
where faults.number = matched.number and continuing;
