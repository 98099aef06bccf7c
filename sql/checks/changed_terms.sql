-- The sample's continuing policies, and those of them on which a term has changed.
-- Grain: term. An amount counts only if it moved by more than indexation would move it, and a premium
-- only if it left its schedule by that much.

with continuing as (
    select
        old,
        new,
        nullif(levels[least(floor(old.duration)::int + 1, len(levels))], 0) as level_before,
        nullif(levels[least(floor(new.duration)::int + 1, len(levels))], 0) as level_now,
        if(levels is null, 1, level_now / level_before) as premium_factor,
        1 as sum_insured_factor
    from carried_on as old
    join sampled_now as new using (policy_id)
),

compared as (
    select old.policy_id, unnest([
        {%- for name, type in fixed.items() %}
        {
            'term': '{{ name }}', 'was': old.{{ name }}::text, 'now': new.{{ name }}::text,
            'changed': old.{{ name }}::{{ type }} is distinct from new.{{ name }}::{{ type }}
        },
        {%- endfor %}
        {%- for name in amounts %}
        {
            'term': '{{ name }}', 'was': old.{{ name }}::double::text, 'now': new.{{ name }}::double::text,
            'changed': abs(new.{{ name }}::double - {{ name }}_factor * old.{{ name }}::double)
                > {{ indexation }} * {{ name }}_factor * old.{{ name }}::double
        },
        {%- endfor %}
        {%- if by_duration %}
        {
            'term': 'duration', 'was': round(old.duration, 3)::text, 'now': round(new.duration, 3)::text,
            'changed': abs(new.duration - old.duration - {{ years }}) > 0.95
        },
        {%- endif %}
    ], recursive := true)
    from continuing
)

select
    term,
    count(*) as continuing,
    count(*) filter (changed) as changed,
    min([policy_id, was, now]) filter (changed) as example
from compared
group by all
order by changed desc, term
