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
    {%- if treaties %}
    sum((original_share * amount)::decimal(28, 9)) as ceded_insured,
    0 {%- if has_bonus %} + sum((original_share * bonus_amount)::decimal(28, 9)){% endif %} as ceded_bonus,
    0 {%- if has_premium %} + sum((original_share * premium_amount)::decimal(28, 9)){% endif %} as ceded_premium,
    sum((commission_share * amount)::decimal(28, 9)) as ceded_commission_insured,
    0 {%- if has_premium %} + sum((commission_share * premium_amount)::decimal(28, 9)){% endif %}
        as ceded_commission_premium,
    sum((risk_share * amount)::decimal(28, 9)) as ceded_at_risk,
    sum((risk_premium_share * amount)::decimal(28, 9)) as ceded_risk_premium,
    {%- endif %}
from policies
join policy_classes on policy_classes.status = 'in_force'
    {%- for key in keys %}
    and policies.{{ key }} is not distinct from policy_classes.{{ key }}
    {%- endfor %}
group by all
