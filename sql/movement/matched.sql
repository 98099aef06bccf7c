-- The policies in force in either run, with their old terms. `now` holds a continuing policy's values
-- as the steps move them from the old run's towards the new run's.
-- Grain: policy id.

with old as (
    -- A row with a given reserve needs no basis, but the steps go by one.
    select * replace (coalesce(basis::text, {{ any_basis | literal }}) as basis)
    from old_policies
    where status in ('in_force', 'given')
),

new as (
    select * from new_policies where status in ('in_force', 'given')
),

set_aside as (
    select policy_id, bool_or(is_old) as in_old_run, bool_or(not is_old) as in_new_run
    from (
        select policy_id, true as is_old from old_policies where status = 'quarantined'
        union all
        select policy_id, false from new_policies where status = 'quarantined'
    )
    group by all
)

select
    (row_number() over ())::int as number,
    policy_id,
    {%- for name in terms %}
    old.{{ name }},
    {%- endfor %}
    {%- for name in new_sexes %}
    new.{{ name }} as new_{{ name }},
    {%- endfor %}
    {%- for name in converted %}
    old.original_{{ name }},
    {%- endfor %}
    coalesce(old.row_policies, new.row_policies) as row_policies,
    old.reserve_interest as old_reserve_interest,
    old.treaties as old_treaties,
    new.treaties as new_treaties,
    old.input_ceded_share as old_ceded_share,
    new.input_ceded_share as new_ceded_share,
    old.retention_shares as old_retention_shares,
    new.retention_shares as new_retention_shares,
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
        when not in_new and set_aside.in_new_run then 'quarantined'
        when not in_new then 'other_exits'
        when not in_old and set_aside.in_old_run then 'returned'
        when not in_old then 'new_business'
        when old.status = 'given' and new.status = 'given' then 'given'
        else 'altered'
    end::{{ lines | enum }} as movement_type,
    new.alive is false and old.alive is not false or new.alive_2 is false and old.alive_2 is not false as bereaved,
    -- New business may reach the extract up to three months late. An older policy was taken over.
    not in_old and set_aside.in_old_run is not true and coalesce(
        new.issue_date >= date '{{ first_day }}' - to_months(3), new.duration <= {{ years }} + 0.25, false
    ) as from_issue,
    coalesce(old.status, new.status) = 'given' as unvalued,
    null::text as not_split
from old
full join new using (policy_id)
left join set_aside using (policy_id)
