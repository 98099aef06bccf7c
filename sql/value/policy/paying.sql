-- Whether a policy still pays premiums, and how much: the premium charged, or else the computed one.
-- Both are those of the first year.
-- Grain: input row.

select
    *,
    if(status = 'in_force', policy_month > last_premium_month, null) as fully_paid,
    premium_loading * (
        amount * unit_{{ gross }}_premium {%- if per_policy %} + policy_amount * unit_per_policy_premium{% endif %}
    ) as computed_premium,
    coalesce({% if has_premium %}if(charged, premium_amount, null), {% endif %}computed_premium) as premium_paid
from {{ previous }}
