-- The largest segments, each with the number of all.

select
    [{% for name in by %}left({{ name | name }}::text, 80), {% endfor %}] as cells,
    segments.policies,
    segments.sum_insured,
    segments.reserve_exact,
    segments.reserve_booked,
    {%- if projected %}
    segments.best_estimate,
    {%- endif %}
    count(*) over () as segments
from segments
order by segments.reserve_exact desc {%- for name in by %}, segments.{{ name | name }}{% endfor %}
limit {{ most }}
