-- The reserve for the bonus, which is a further paid-up sum.
-- Grain: input row.

select
    *,
    annuity_ahead * annuity + year_ahead * survival as bonus_paid,
    (bonus_amount * ((1 - fraction) * bonus_start + fraction * bonus_end - bonus_paid))::{{ money }} as reserve_bonus
from {{ previous }}
