-- The interest reserve: what V*, the reserve at the reference rate, adds to the floored reserve.
-- Grain: input row.

select
    *,
    -- V* less the reserve. Payments in advance are the same in both.
    (
        start_weight * reference_start + end_weight * reference_end
        {%- if has_bonus %}
        + bonus_amount * ((1 - fraction) * reference_bonus_start + fraction * reference_bonus_end)
        {%- endif %}
        {%- if books_actual %}
        + premium_amount * ((1 - fraction) * reference_charged_start + fraction * reference_charged_end)
        {%- endif %}
        {%- if books_per_policy %}
        + policy_amount * ((1 - fraction) * reference_per_policy_start + fraction * reference_per_policy_end)
        {%- endif %}
    )::{{ money }} as rise,
    if(chosen + rise < floored, 0, chosen + rise - floored)::{{ money }} as reserve_interest
from {{ previous }}
