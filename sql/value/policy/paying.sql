-- Whether a policy still pays premiums, and how much: the premium charged, or else the computed one.
-- Grain: input row.

select
    *,
    premium_years_left < 1
        or premium_years_left = 1 and if(single_premium, not on_anniversary, year_paid) as fully_paid,
    -- No premium is due in this policy year if the premium term is over or the payer has died.
    {{ gross }}_due <> 0 {%- if has_premium %} or charged_due <> 0{% endif %} as paying,
    coalesce({% if has_premium %}if(charged, premium_amount, null), {% endif %}amount * unit_{{ gross }}_premium)
        as premium_paid
from {{ previous }}
