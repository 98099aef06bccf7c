-- The portfolio's values, in years and whole currency units. A column that the file lacks is null.
-- A raw value means what its column's table `raw_values_...` says. One not listed there is a plain number.
-- Grain: input row.

select
    text.input_row,
    text.policy_id,
    text.excluded,
    {%- for number in treaties %}
    text.covered_{{ number }},
    {%- endfor %}
    {%- for name in listed %}
    raw_values_{{ name }}.value as {{ name }},
    {%- endfor %}
    {%- for life in voidable %}
    -- A code for "no such life" in place of the age also voids that life's sex.
    case
        when text.entry_age{{ life }} is null or raw_values_entry_age{{ life }}.value is not null
            then raw_values_sex{{ life }}.value
    end as sex{{ life }},
    {%- endfor %}
    {%- for name, type in plain.items() %}
    if(raw_values_{{ name }}.listed, raw_values_{{ name }}.value, try_cast({{ numbers[name] }} as {{ type }}))
        as {{ name }},
    {%- endfor %}
    {%- for name in in_months %}
    if(raw_values_{{ name }}.listed, raw_values_{{ name }}.value, try_cast({{ numbers[name] }} as double) / 12)
        as {{ name }},
    {%- endfor %}
    {%- for name, factor in scaled.items() %}
    if(
        raw_values_{{ name }}.listed,
        raw_values_{{ name }}.value,
        try_cast(try_cast({{ numbers[name] }} as decimal(28, 9)) * {{ factor }} as decimal(18, 6))
    ) as {{ name }},
    {%- endfor %}
    {%- for name, type in absent.items() %}
    null::{{ type }} as {{ name }},
    {%- endfor %}
    {%- for column in carried %}
    text.{{ column }},
    {%- endfor %}
    false
        {%- if ids_missing %}
        or text.policy_id is null
        {%- endif %}
        {%- for name in given %}
        or raw_values_{{ name }}.fault is not null
        {%- endfor %} as unreadable,
    -- A row with a given reserve needs no terms, and may leave its sum insured empty.
    false
        {%- if ids_missing %}
        or text.policy_id is null
        {%- endif %}
        or coalesce(raw_values_sum_insured.fault <> {{ empty | literal }}, false)
        {%- for name in needed_with_given_reserve %}
        or raw_values_{{ name }}.fault is not null
        {%- endfor %} as unreadable_as_given
from portfolio_text as text
{%- for name in given %}
left join raw_values_{{ name }} on text.{{ name }} is not distinct from raw_values_{{ name }}.raw_value
{%- endfor %}
