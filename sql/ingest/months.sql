-- The policies in force, summed for the best estimate. A shape is known by the place of its first row.
-- Grain: shape, next policy month.

select
    shapes.first_place,
    policy_month,
    sum(policies.policies::decimal(19, 9)) as policies,
    sum(insured) as insured,
    {%- for name in further_amounts %}
    sum({{ name }}_amount::decimal(18, 6)) as {{ name }},
    {%- endfor %}
from policies
join shapes on shapes.status = 'in_force'
    {%- for key in keys %}
    and policies.{{ key }} is not distinct from shapes.{{ key }}
    {%- endfor %}
group by all
