-- The published policy rows, summed for the segments.
-- Grain: segment.

select
    [{% for _ in by %}segment_{{ loop.index }}::text, {% endfor %}] as segment,
    sum(row_policies) as policies,
    sum(
        (coalesce(sum_insured, 0) {%- if counted %}::decimal(28, 6) * coalesce(count, 1){% endif %})::{{ sum_type }}
    ) as insured,
    {%- for amount in amounts %}
    sum({{ amount }}) as {{ amount }},
    {%- endfor %}
from {{ published_policies }}
where status in ('in_force', 'given')
group by 1
