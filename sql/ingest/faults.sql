-- Everything that is wrong with a row.
-- Grain: input row, fault.

with refused as (
    select policies.input_row, policy_classes.faults
    from policies
    join policy_classes on policy_classes.status = 'quarantined'
        {%- for key in keys %}
        and policies.{{ key }} is not distinct from policy_classes.{{ key }}
        {%- endfor %}
),

cells as (
    select * from portfolio_text semi join refused using (input_row)
),

found as (
    select input_row, unnest(faults, recursive := true) from refused
    union all
    select input_row, 'policy_id', 'is empty; give every policy an id' from cells where policy_id is null
    {%- if has_duplicates %}
    union all
    select input_row, 'policy_id', 'is not unique (' || places || '); give each policy its own id'
    from cells join duplicates using (policy_id)
    {%- endif %}
    {%- for name in interpreted %}
    union all
    select input_row, '{{ name }}', fault
    from cells join cells_{{ name }} on cells.{{ name }} is not distinct from cells_{{ name }}.cell
    where fault is not null
    {%- endfor %}
)

select
    [{% for label in labels %}{{ label | literal }}, {% endfor %}][input_row // {{ stride }} + 1] as input_file,
    input_row % {{ stride }} as input_row,
    policy_id,
    case found.name
        {%- for name, header in headers.items() %}
        when '{{ name }}' then {{ header | literal }}
        {%- endfor %}
        else found.name
    end as input_column,
    case found.name
        {%- for name in headers %}
        when '{{ name }}' then cells.{{ name }}::text
        {%- endfor %}
    end as cell,
    found.says as reason
from found
join cells using (input_row)
order by all
