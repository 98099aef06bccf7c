-- The largest segments, and then all the others as one row that stands for so many `lines`.

with ranked as (
    select
        [{% for _ in by %}left(segment_{{ loop.index }}::text, 80), {% endfor %}] as name,
        policies,
        sum_insured,
        {%- for amount in amounts %}
        {{ amount }},
        {%- endfor %}
        row_number() over (
            order by reserve_exact desc {%- for _ in by %}, segment_{{ loop.index }}{% endfor %}
        ) as place
    from segments as segments({% for _ in by %}segment_{{ loop.index }}{% if not loop.last %}, {% endif %}{% endfor %})
)

select min(name) as name, count(*) as lines, sum(columns(* exclude (name, place))) as '\0'
from ranked
group by least(place, {{ most }} + 1)
order by min(place)
