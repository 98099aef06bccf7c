-- The premiums and reserves that allow for costs.
-- Grain: input row.

select
    *,
    (amount * unit_zillmer_premium)::{{ money }} as zillmer_premium,
    (amount * unit_gross_premium)::{{ money }} as gross_premium,
    (
        start_weight * zillmer_start + end_weight * zillmer_end + premium_weight * zillmer_due - benefits_paid
    )::{{ money }} as reserve_zillmer,
    (
        start_weight * expense_start + end_weight * expense_end + premium_weight * expense_due - premium_weight * cost
    )::{{ money }} as reserve_expense,
    (
        start_weight * gross_start + end_weight * gross_end
        + premium_weight * gross_due - benefits_paid - premium_weight * cost
    )::{{ money }} as reserve_gross
from {{ previous }}
