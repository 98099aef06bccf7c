-- The portfolio's values. A column that the file lacks is null.
-- Grain: input row.

select
    text.input_row,
    text.policy_id,
    {%- for name, column in columns.items() if name != "policy_id" %}
    {%- if name not in direct %}
    null::{{ column.type }} as {{ name }},
    {%- elif direct[name] %}
    if(cells_{{ name }}.listed, cells_{{ name }}.value, try_cast(text.{{ name }} as {{ column.type }})) as {{ name }},
    {%- else %}
    cells_{{ name }}.value as {{ name }},
    {%- endif %}
    {%- endfor %}
    {%- for column in carried %}
    text.{{ column }},
    {%- endfor %}
    {{ "text.policy_id is null" if ids_missing else "false" }}
    {%- for name in direct %}
        or cells_{{ name }}.fault is not null
    {%- endfor %} as unreadable
from portfolio_text as text
{%- for name in direct %}
left join cells_{{ name }} on text.{{ name }} is not distinct from cells_{{ name }}.cell
{%- endfor %}
