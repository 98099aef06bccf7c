-- One partition's policies in force, with all that the forecast needs of each.
-- Grain: input row. Its `place` is unique in the whole portfolio.

select
    contract_id,
    policy_month,
    input_row + {{ first_place }} as place,
    policies.policies::double as policies,
    amount as insured,
    0::double {%- if has_bonus %} + bonus_amount{% endif %} as bonus,
    0::double {%- if has_premium %} + premium_amount{% endif %} as premium,
    policies.policy_year,
    fraction,
    if(policies.on_anniversary, 0, 1 - fraction) as year_ahead,
    policies.instalment_ahead,
    policies.annuity_ahead,
    policies.months_passed,
    policies.months_paid,
    {%- if treaties %}
    original_share, commission_share, risk_share, risk_premium_share,
    {%- endif %}
from policies
join policy_classes on policy_classes.status = 'in_force'
    {%- for key in keys %}
    and policies.{{ key }} is not distinct from policy_classes.{{ key }}
    {%- endfor %}
join {{ contracts }} as contracts using (contract)
