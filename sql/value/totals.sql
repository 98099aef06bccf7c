-- The policies in force and the rows with a given reserve, added up for `summary` or for `segments`.
-- Grain: the columns `by`, which may be the user's and so get their names only at the end.

with summed as (
    select
        {%- for _ in by %}
        segment_{{ loop.index }},
        {%- endfor %}
        sum(row_policies)::{{ count_type }} as policies,
        sum(
            (coalesce(sum_insured, 0) {%- if counted %}::decimal(28, 6) * coalesce(count, 1){% endif %})::{{ sum_type }}
        ) as sum_insured,
        {%- for amount in amounts %}
        sum({{ amount }}) as {{ amount }},
        {%- endfor %}
    from {{ policies }}
    where status in ('in_force', 'given')
    group by all
)

select
    {%- for name, type in by.items() %}
    summed.segment_{{ loop.index }}::{{ type }} as {{ name | name }},
    {%- endfor %}
    summed.* exclude ({% for _ in by %}segment_{{ loop.index }}, {% endfor %})
from summed
order by all
