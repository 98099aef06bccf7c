-- The largest segments, each with the number of all.

select
    [{% for _ in by %}left(segment_{{ loop.index }}::text, 80), {% endfor %}] as cells,
    policies,
    sum_insured,
    {%- for amount in amounts %}
    {{ amount }},
    {%- endfor %}
    count(*) over () as segments
from segments as segments({% for _ in by %}segment_{{ loop.index }}{% if not loop.last %}, {% endif %}{% endfor %})
order by reserve_exact desc {%- for _ in by %}, segment_{{ loop.index }}{% endfor %}
limit {{ most }}
