-- The premiums and reserves that allow for costs.
-- Grain: input row.

select
    *,
    (amount * unit_zillmer_premium)::{{ money }} as zillmer_premium,
    computed_premium::{{ money }} as gross_premium,
    (
        start_weight * zillmer_start + end_weight * zillmer_end + premium_weight * zillmer_due - benefits_paid
    )::{{ money }} as reserve_zillmer,
    (
        start_weight * expense_start + end_weight * expense_end + premium_weight * expense_due - premium_weight * cost
    )::{{ money }} as reserve_expense,
    (
        start_weight * gross_start + end_weight * gross_end
        + premium_weight * gross_due - benefits_paid - premium_weight * cost
        {%- if per_policy %}
        + policy_amount * (
            (1 - fraction) * gross_per_policy_start + fraction * gross_per_policy_end
            + premium_ahead * gross_per_policy_due
        )
        {%- endif %}
    )::{{ money }} as reserve_gross
from {{ previous }}
