-- The pricing basis's reserves less the deduction. Nothing is deducted from what is due today.
-- Grain: input row.

select
    *,
    if(on_anniversary, survival, 0) as due_today,
    start_weight * {{ surrendered }}_start + end_weight * {{ surrendered }}_end
        + premium_weight * {{ surrendered }}_due - benefits_paid as guaranteed,
    amount * due_today + greatest(0, guaranteed - amount * due_today) * surrender_share as cash,
    {%- if has_bonus %}
    (1 - fraction) * {{ bonus_surrendered }}_start + fraction * {{ bonus_surrendered }}_end
        - bonus_paid as bonus_guaranteed,
    bonus_amount * (due_today + greatest(0, bonus_guaranteed - due_today) * surrender_share) as bonus_cash,
    {%- endif %}
    (1 - fraction) * paid_up_price_start + fraction * paid_up_price_end - year_ahead * survival as paid_up_price
from {{ previous }}
