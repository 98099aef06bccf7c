-- The reserve at the premium really charged, and how far that premium is from the computed one.
-- Grain: input row.

select
    *,
    (
        start_weight * actual_start + end_weight * actual_end
        + premium_weight * actual_due - benefits_paid - premium_weight * cost
        + premium_amount * (
            (1 - fraction) * charged_start + fraction * charged_end + premium_ahead * charged_due
        )
        {%- if per_policy %}
        + policy_amount * (
            (1 - fraction) * actual_per_policy_start + fraction * actual_per_policy_end
            + premium_ahead * actual_per_policy_due
        )
        {%- endif %}
    )::{{ money }} as reserve_actual,
    case
        when unvalued then null
        when status <> 'in_force' then 0
        when premium_amount = 0 and (fully_paid or not paying) then null
        when charged and premium_years > 0 then premium_level * (premium_amount - computed_premium)
    end::{{ money }} as premium_gap,
    case
        when unvalued then null
        when not single_premium and paying then coalesce(premium_gap, 0)
        else 0
    end::{{ money }} as premium_gap_in_force
from {{ previous }}
