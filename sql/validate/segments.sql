-- The published segments against the published policy rows.
-- Grain: segment.

with segments as (
    select
        [{% for _ in by %}segment_{{ loop.index }}::text, {% endfor %}] as segment,
        policies,
        sum_insured as insured,
        {%- for amount in amounts %}
        {{ amount }},
        {%- endfor %}
    from {{ segments }} as segments(
        {% for _ in by %}segment_{{ loop.index }}{% if not loop.last %}, {% endif %}{% endfor %}
    )
)

select
    'segment ' || left(coalesce(segments.segment, policies.segment)::text, 200) as subject,
    (count(*) over (partition by segments.segment) > 1)::int
        + (segments.policies is distinct from policies.policies)::int
        + (segments.insured is distinct from policies.insured)::int
        {%- for name in amounts %}
        + (segments.{{ name }} is distinct from policies.{{ name }})::int
        {%- endfor %} as totals_that_differ
from segments
full join by_segment as policies on segments.segment is not distinct from policies.segment
