-- The policies in force, by the columns of `[report] by`, which get their names only at the end.
-- Grain: those columns.

with summed as (
    select
        {%- for column in by.values() %}
        segment_{{ loop.index }}::{{ by_types[column] }},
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

from summed as segments({% for name in by %}{{ name | name }}{% if not loop.last %}, {% endif %}{% endfor %})
order by all
