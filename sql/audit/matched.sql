-- The policies in force in either run. `revalued` starts as a continuing policy's old reserve.
-- Grain: policy id.

with old as (
    select * from {{ old }} where status = 'in_force'
),

new as (
    select * from {{ new }} where status = 'in_force'
)

select
    policy_id,
    {%- for name in terms %}
    old.{{ name }},
    {%- endfor %}
    {%- for name in absent %}
    null::{{ columns[name].type }} as {{ name }},
    {%- endfor %}
    {%- for name in new_sexes %}
    new.{{ name }} as new_{{ name }},
    {%- endfor %}
    new.basis as new_basis,
    new.duration as new_duration,
    old.reserve_exact as old_reserve,
    new.reserve_exact as new_reserve,
    old.reserve_booked as old_booked,
    new.reserve_booked as new_booked,
    if(new.reserve_exact is null, null, old.reserve_exact)::decimal(28, 6) as revalued,
    null::text as not_split
from old
full join new using (policy_id)
