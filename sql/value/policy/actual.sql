-- The reserve at the premium really charged, and how far that premium is from the computed one.
-- Grain: input row.

select
    *,
    (
        start_weight * actual_start + end_weight * actual_end
        + premium_weight * actual_due - benefits_paid - premium_weight * cost
        + premium_amount * (
            (1 - fraction) * charged_start + fraction * charged_end
            + if(single_premium, year_ahead, instalment_ahead) * charged_due
        )
    )::{{ money }} as reserve_actual,
    case
        when unvalued then null
        when status <> 'in_force' then 0
        when premium_amount = 0 and (fully_paid or not paying) then null
        when charged and premium_years > 0 then premium_amount - amount * unit_{{ gross }}_premium
    end::{{ money }} as premium_gap,
    case
        when unvalued then null
        when not single_premium and paying then coalesce(premium_gap, 0)
        else 0
    end::{{ money }} as premium_gap_in_force
from {{ previous }}
