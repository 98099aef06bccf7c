-- The sample's continuing policies, and those of them on which a term has changed.
-- Grain: term. An amount counts only if it moved by more than indexation would move it.

with continuing as (
    select old, new from carried_on as old join sampled_now as new using (policy_id)
),

compared as (
    select old.policy_id, unnest([
        {%- for name in fixed %}
        {
            'term': '{{ name }}', 'was': old.{{ name }}::text, 'now': new.{{ name }}::text,
            'changed': old.{{ name }}::text is distinct from new.{{ name }}::text
        },
        {%- endfor %}
        {%- for name in amounts %}
        {
            'term': '{{ name }}', 'was': old.{{ name }}::double::text, 'now': new.{{ name }}::double::text,
            'changed': abs(new.{{ name }} - old.{{ name }})::double > {{ indexation }} * old.{{ name }}::double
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
