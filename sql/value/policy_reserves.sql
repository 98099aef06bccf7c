-- Every input row with its premiums and reserves, for all of the row's `count` policies.
-- Grain: input row.
--
-- Each step is a file in `policy/`, and adds its columns to those of the step before it.
-- `tasks/value/policy_steps.py` lists the steps, and leaves out those that a run does not need.

with
{%- for name, step in steps.items() %}

step_{{ name }} as (
{{ step }}
),
{%- endfor %}

valued as (from {{ previous }})

select
    policy_id,
    status,
    basis_name as basis,
    {%- for name in repeated %}
    {{ name }},
    {%- endfor %}
    issue_year,
    {%- if projected %}
    if(status = 'in_force', policy_month, null) as policy_month,
    {%- endif %}
    columns(lambda name: name in [{% for amount in amounts %}{{ amount | literal }}, {% endfor %}]),
    contract_id,
    ([{% for label in labels %}{{ label | literal }}, {% endfor %}]::{{ labels | enum }}[])[
        1 {%- if bundled %} + valued.input_row // {{ stride }}{% endif %}
    ] as input_file,
    valued.input_row {%- if bundled %} % {{ stride }}{% endif %} as input_row,
    {%- for name, column in carried.items() %}
    valued.{{ column }} as {{ name | name }},
    {%- endfor %}
from valued
{%- if ordered %}
order by valued.input_row
{%- endif %}
