-- The policies in force, added up for `summary` or for `segments`.
-- Grain: the columns `by`, which may be the user's and so get their names only at the end.

with summed as (
    select
        {%- for _ in by %}
        segment_{{ loop.index }},
        {%- endfor %}
        sum(1 {%- if counted %} * coalesce(count, 1){% endif %})::{{ count_type }} as policies,
        sum(
            (sum_insured {%- if counted %}::decimal(28, 6) * coalesce(count, 1){% endif %})::{{ sum_type }}
        ) as sum_insured,
        {%- for amount in amounts %}
        sum({{ amount }}) as {{ amount }},
        {%- endfor %}
    from {{ policies }}
    where status = 'in_force'
    group by all
)

select
    {%- for name, type in by.items() %}
    summed.segment_{{ loop.index }}::{{ type }} as {{ name | name }},
    {%- endfor %}
    summed.* exclude ({% for _ in by %}segment_{{ loop.index }}, {% endfor %})
from summed
order by all
