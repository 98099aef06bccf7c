-- The policies in force in either run, with their old terms. `now` holds a continuing policy's values
-- as the steps move them from the old run's towards the new run's.
-- Grain: policy id.

with old as (
    -- A row with a given reserve needs no basis, but the steps go by one.
    select * replace (coalesce(basis::text, {{ any_basis | literal }}) as basis)
    from {{ old }}
    where status in ('in_force', 'given')
),

new as (
    select * from {{ new }} where status in ('in_force', 'given')
)

select
    (row_number() over ())::int as number,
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
    old.contract_id,
    {%- for name in converted %}
    old.original_{{ name }},
    {%- endfor %}
    old.row_policies,
    old.floor_addition as old_floor_addition,
    old.reserve_interest as old_reserve_interest,
    old.treaties as old_treaties,
    new.treaties as new_treaties,
    old.input_ceded_share as old_ceded_share,
    new.input_ceded_share as new_ceded_share,
    new.basis as new_basis,
    new.duration as new_duration,
    old.status is not null as in_old,
    new.status is not null as in_new,
    in_old and in_new as continuing,
    [{% for _ in by %}old.segment_{{ loop.index }}::text, {% endfor %}]::text[] as old_segment,
    [{% for _ in by %}new.segment_{{ loop.index }}::text, {% endfor %}]::text[] as new_segment,
    {%- for measure in measures %}
    old.{{ measure }}::decimal(28, 6) as old_{{ measure }},
    new.{{ measure }}::decimal(28, 6) as new_{{ measure }},
    old_{{ measure }} as now_{{ measure }},
    {%- endfor %}
    case
        when not in_new and policy_id in (select policy_id from {{ new }} where status = 'quarantined')
            then 'quarantined'
        when not in_new then 'other_exits'
        when not in_old and policy_id in (select policy_id from {{ old }} where status = 'quarantined')
            then 'returned'
        when not in_old then 'new_business'
        when old.status = 'given' and new.status = 'given' then 'given'
        else 'altered'
    end::{{ lines | enum }} as movement_type,
    false
        {%- for name, in_old in alive.items() %}
        or new.{{ name }} is false {%- if in_old %} and old.{{ name }} is not false{% endif %}
        {%- endfor %} as bereaved,
    null::text as not_split
from old
full join new using (policy_id)
