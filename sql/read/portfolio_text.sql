-- The file's raw values under our column names, uninterpreted.
-- Empty rows are left out, and so are `other_rows`: totals, repeated headers and the like.
-- Grain: input row.

with file as (
    {{ file }}
),

named as (
    select
        input_row,
        {{ id }}::text as raw_id,
        {%- for name, column in columns.items() %}
        {{ column }} as {{ name }},
        {%- endfor %}
        {%- for name, value in defaults.items() %}
        {{ value | literal }} as {{ name }},
        {%- endfor %}
        [
            {%- for conditions in all_conditions.values() %}{% for condition in conditions %}
            {{ condition.column }}::text,
            {%- endfor %}{% endfor %}
        ]::text[] as filter_cells,
        {%- for name, conditions in all_conditions.items() %}
        true
            {%- for condition in conditions %}
            and if(
                {{ condition.column }} is null,
                {{ condition.empty_kept }},
                {{ condition.column }}::text
                    in [{% for raw in condition.kept %}{{ raw | literal }}, {% endfor %}]::text[]
            )
            {%- endfor %} as {{ name }},
        {%- endfor %}
        not kept as excluded,
        {%- if life %}
        -- A life is the same whether stored as 1 or as 1.0, and a word for "missing" is none.
        regexp_replace(trim({{ life }}::text, {{ padding | literal }}), '^(\d+)\.0+$', '\1') as life_text,
        if(regexp_full_match(life_text, {{ missing | literal }}, 'i'), null, life_text) as life_id,
        {%- endif %}
        {%- for column in carried %}
        {{ column }},
        {%- endfor %}
    from file
    where true
        {%- if has_empty_rows %}
        and trim(concat(*columns('^c\d+$')), {{ padding | literal }}) <> ''
        {%- endif %}
        {%- if has_other_rows %}
        and input_row not in (select input_row from other_rows)
        {%- endif %}
)

select
    input_row,
    case
        {%- if float_ids %}
        when ends_with(raw_id, '.0') then raw_id[:-3]
        {%- endif %}
        {%- if padded %}
        -- Trimming is slow, and all padding sorts outside the printable ASCII characters.
        when raw_id not between '!' and '~' or ascii(right(raw_id, 1)) not between 33 and 126
            then nullif(trim(raw_id, {{ padding | literal }}), '')
        {%- endif %}
        when true then raw_id
    end as policy_id,
    * exclude (input_row)
from named
