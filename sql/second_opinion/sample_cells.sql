-- The sample's raw values as they stand in the file, each with what the reader made of it.
-- A 32-bit number is written with all its digits, and not with the fewest that tell it apart.
-- Grain: input row.

select
    text.input_row,
    text.policy_id,
    text.policy_id in (select policy_id from duplicates) as repeated,
    text.filter_cells,
    [{% for column in carried.values() %}text.{{ column }}::text, {% endfor %}]::text[] as carried_cells,
    {%- for name in interpreted %}
    {
        'text': if(
            typeof(text.{{ name }}) = 'FLOAT',
            try_cast(text.{{ name }}::text as float)::double::text,
            text.{{ name }}::text
        ),
        'listed': coalesce(raw_values_{{ name }}.listed, false),
        'meaning': raw_values_{{ name }}.value::text,
        'fault': raw_values_{{ name }}.fault
    } as {{ name }},
    {%- endfor %}
from portfolio_text as text
{%- for name in interpreted %}
left join raw_values_{{ name }} on text.{{ name }} is not distinct from raw_values_{{ name }}.raw_value
{%- endfor %}
order by text.input_row
