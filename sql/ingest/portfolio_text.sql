-- The file's cells under our column names, uninterpreted. Empty rows are left out.
-- Grain: input row.
{% set id = "c" ~ found.policy_id %}
with file as (
    {{ staged.query }}
),

identified as (
    select
        *,
        {%- if staged.types[found.policy_id] in ("DOUBLE", "FLOAT") %}
        regexp_replace({{ id }}::text, '\.0$', '') as policy_id
        {%- elif not padded %}
        {{ id }}::text as policy_id
        {%- else %}
        -- Trimming is slow, and all padding sorts outside the printable ASCII characters.
        case
            when {{ id }}::text between '!' and '~' and ascii(right({{ id }}::text, 1)) between 33 and 126
                then {{ id }}::text
            else nullif(trim({{ id }}::text, {{ padding | literal }}), '')
        end as policy_id
        {%- endif %}
    from file
)

select
    input_row,
    policy_id,
    {{ id }}::text as raw_id,
    {%- for name, position in found.items() if name != "policy_id" %}
    c{{ position }} as {{ name }},
    {%- endfor %}
    {%- for name, value in defaults.items() %}
    {{ value | literal }} as {{ name }},
    {%- endfor %}
    {%- for column in carried %}
    {{ column }},
    {%- endfor %}
from identified
{%- if has_empty_rows %}
where trim(concat({% for header in staged.headers %}c{{ loop.index0 }}::text, {% endfor %}''), {{ padding | literal }}) <> ''
{%- endif %}
