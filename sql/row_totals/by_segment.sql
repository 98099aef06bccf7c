-- The published policy rows, summed for the segments.
-- Grain: segment.

select
    [{% for _ in by %}segment_{{ loop.index }}::text, {% endfor %}] as segment,
    sum(1 {%- if counted %} * coalesce(count, 1){% endif %}) as policies,
    sum((sum_insured {%- if counted %}::decimal(28, 6) * coalesce(count, 1){% endif %})::{{ sum_type }}) as insured,
    {%- for amount in amounts %}
    sum({{ amount }}) as {{ amount }},
    {%- endfor %}
from {{ published_policies }}
where status = 'in_force'
group by 1
