-- The published segments against the published policy rows.
-- Grain: segment.

with policies as (
    select
        [{% for column in by.values() %}{{ column | name }}::text, {% endfor %}] as segment,
        sum(1 {%- if counted %} * coalesce(count, 1){% endif %}) as policies,
        sum((sum_insured {%- if counted %}::decimal(28, 6) * coalesce(count, 1){% endif %})::{{ sum_type }}) as insured,
        {%- for amount in amounts %}
        sum({{ amount }}) as {{ amount }},
        {%- endfor %}
    from {{ policy_reserves }}
    where status = 'in_force'
    group by 1
),

segments as (
    select
        [{% for name in by %}{{ name | name }}::text, {% endfor %}] as segment,
        policies,
        sum_insured as insured,
        {%- for amount in amounts %}
        {{ amount }},
        {%- endfor %}
    from {{ segments }}
)

select
    'segment ' || left(coalesce(segments.segment, policies.segment)::text, 200) as subject,
    (count(*) over (partition by segments.segment) > 1)::int
        {%- for name in ["policies", "insured"] + amounts %}
        + (segments.{{ name }} is distinct from policies.{{ name }})::int
        {%- endfor %} as totals_that_differ
from segments
full join policies on segments.segment is not distinct from policies.segment
