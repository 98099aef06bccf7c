-- Every line of the movement, with the totals on either side, by segment.
-- Grain: segment, line. A policy that changes its segment takes its old value across, as a transfer.

with amounts as (
    select if(in_new, new_segment, old_segment) as segment, line::text as line, columns({{ measures }})
    from lines
    join matched using (number)
    {%- for side in ("old", "new") %}
    union all
    select {{ side }}_segment, '{{ side }}', {% for name in measures %}{{ side }}_{{ name }}, {% endfor %}
    from matched
    where in_{{ side }}
    union all
    select {{ side }}_segment, 'transfers',
        {% for name in measures %}{{ "-" if side == "old" }}old_{{ name }}, {% endfor %}
    from matched
    where continuing and old_segment is distinct from new_segment
    {%- endfor %}
)

select segment, line, sum(columns({{ measures }})) as '\0'
from amounts
group by all
order by all
