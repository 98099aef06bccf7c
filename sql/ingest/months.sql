-- The policies in force, summed for the best estimate. A policy class is known by the place of its first row.
-- Grain: policy class, next policy month.

select
    policy_classes.first_place,
    policy_month,
    sum(policies.policies::decimal(19, 9)) as policies,
    sum(insured) as insured,
    {%- for name in optional_amounts %}
    sum({{ name }}_amount::{{ sum_type }}) as {{ name }},
    {%- endfor %}
    {%- for name, share, amount, places in ceded_sums %}
    0 {%- if amount %} + sum(({{ share }} * {{ amount }})::decimal(28, {{ places }})){% endif %} as {{ name }},
    {%- endfor %}
from policies
join policy_classes on policy_classes.status = 'in_force'
    {%- for key in keys %}
    and policies.{{ key }} is not distinct from policy_classes.{{ key }}
    {%- endfor %}
group by all
