-- Everything that is wrong with a row.
-- Grain: input row, fault.

with refused as (
    select policies.input_row, policy_classes.faults, is_given
    from policies
    join policy_classes on policy_classes.status = 'quarantined'
        {%- for key in keys %}
        and policies.{{ key }} is not distinct from policy_classes.{{ key }}
        {%- endfor %}
),

raw_rows as (
    select portfolio_text.*, is_given from portfolio_text join refused using (input_row)
),

row_faults as (
    select input_row, unnest(faults, recursive := true) from refused
    union all
    select input_row, 'policy_id', 'is empty; give every policy an id' from raw_rows where policy_id is null
    {%- if has_duplicates %}
    union all
    select input_row, 'policy_id', 'is not unique (' || places || '); give each policy its own id'
    from raw_rows join duplicates using (policy_id)
    {%- endif %}
    {%- for name in interpreted %}
    union all
    select input_row, '{{ name }}', fault
    from raw_rows join raw_values_{{ name }} on raw_rows.{{ name }} is not distinct from raw_values_{{ name }}.raw_value
    where fault is not null and not (
        is_given and ('{{ name }}' not in {{ needed_with_given_reserve }} or '{{ name }}' = 'sum_insured' and (
            fault = {{ is_empty | literal }}
        ))
    )
    {%- endfor %}
)

select
    [{% for label in labels %}{{ label | literal }}, {% endfor %}][input_row // {{ stride }} + 1] as input_file,
    input_row % {{ stride }} as input_row,
    policy_id,
    case row_faults.name
        {%- for name, header in headers.items() %}
        when '{{ name }}' then {{ header | literal }}
        {%- endfor %}
        else row_faults.name
    end as input_column,
    case row_faults.name
        {%- for name in headers %}
        when '{{ name }}' then raw_rows.{{ name }}::text
        {%- endfor %}
    end as cell,
    row_faults.says as reason
from row_faults
join raw_rows using (input_row)
order by all
