-- The policies in force in either run. `revalued` starts as a continuing policy's old reserve.
-- Grain: policy id.

with old as (
    select * from {{ old }} where status = 'in_force'
),

new as (
    select policy_id, duration, reserve_exact, reserve_booked from {{ new }} where status = 'in_force'
)

select
    policy_id,
    {%- for name in terms if name != "policy_id" %}
    old.{{ name }},
    {%- endfor %}
    new.duration as new_duration,
    old.reserve_exact as old_reserve,
    new.reserve_exact as new_reserve,
    old.reserve_booked as old_booked,
    new.reserve_booked as new_booked,
    if(new.reserve_exact is null, null, old.reserve_exact)::decimal(28, 6) as revalued
from old
full join new using (policy_id)
