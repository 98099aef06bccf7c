-- Each row with its class's factors, and the weights that place it between two anniversaries.
-- Grain: input row.
--
-- Between anniversaries a reserve is the straight line between its values on either side, plus the
-- premium paid for time still to come, less the benefits and running cost paid likewise.

select
    policies.*,
    policy_class.* exclude ({% for key in keys %}{{ key }}, {% endfor %}),
    coalesce(is_single = 1, false) as single_premium,
    is_paying = 1 as paying,  -- which ends with the premium term, or with the payer's death
    amount * fraction as end_weight,
    amount - end_weight as start_weight,
    if(policies.on_anniversary, 0, start_weight) as year_weight,
    if(annuity_k = 1, year_weight, amount * annuity_ahead) as annuity_weight,
    if(single_premium or k = 1, year_weight, amount * instalment_ahead) as premium_weight,
    if(policies.on_anniversary, 0, 1 - fraction) as year_ahead,
    if(single_premium, year_ahead, instalment_ahead) as premium_ahead,
    -- A survival benefit is paid like a yearly annuity.
    {%- if not survivals %}
    0 as survival,
    {%- endif %}
    annuity_weight * annuity + year_weight * survival as benefits_paid
from {{ previous }} as policies
join class_factors as policy_class on true
    {%- for key in keys %}
    and policies.{{ key }} is not distinct from policy_class.{{ key }}
    {%- endfor %}
