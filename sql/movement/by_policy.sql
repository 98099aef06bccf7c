-- Each policy's movement. Of each reserve, `old` and the lines after it add up to `new`.
-- Grain: policy id.

with summed as (
    select
        number,
        {%- for measure, lines in columns.items() %}
        {%- for line in lines %}
        sum({{ measure }}) filter (line = '{{ line }}') as {{ measure }}_{{ line }},
        {%- endfor %}
        {%- endfor %}
    from lines
    group by all
)

select
    policy_id,
    {%- for name in by %}
    if(in_new, new_segment, old_segment)[{{ loop.index }}] as {{ name | name }},
    {%- endfor %}
    if(continuing, 'continuing', movement_type::text) as movement,
    {%- for measure, lines in columns.items() %}
    coalesce(old_{{ measure }}, 0) as {{ measure }}_old,
    {%- for line in lines %}
    coalesce({{ measure }}_{{ line }}, 0)::decimal(28, 6) as {{ measure }}_{{ line }},
    {%- endfor %}
    coalesce(new_{{ measure }}, 0) as {{ measure }}_new,
    {%- endfor %}
from matched
left join summed using (number)
order by policy_id
