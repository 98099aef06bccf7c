-- The surrender value, and the paid-up sum that it buys. A basis without a deduction states neither.
-- Grain: input row.

select
    *,
    case
        when unvalued or not has_deduction then null
        when has_cash_value = 0 then 0
        else cash {%- if has_bonus %} + bonus_cash{% endif %}
    end::{{ money }} as surrender_value,
    case
        when unvalued or not has_deduction then null
        when status <> 'in_force' then 0
        when fully_paid then amount
        else least(amount, coalesce(cash / nullif(paid_up_price, 0), 0))
    end::{{ money }} as paid_up_sum
from {{ previous }}
