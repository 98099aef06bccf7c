-- The file's rows, each marked by whether it looks like a policy.
-- A policy has an id that is no word for a total, and a figure for its age and for its start.
-- Grain: input row.

with file as (
    {{ file }}
)

select
    *,
    case
        when {{ id }} is null then false
        {%- for columns in figures %}
        when true
            {%- for column in columns %}
            and not coalesce(regexp_matches({{ column }}::text, {{ figure | literal }}), false)
            {%- endfor %}
            then false
        {%- endfor %}
        else not regexp_matches({{ id }}::text, {{ no_id | literal }})
    end as like_a_policy
from file
