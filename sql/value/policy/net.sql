-- The net premium, and the reserves that have no costs in them.
-- Grain: input row.

select
    *,
    (amount * unit_net_premium)::{{ money }} as net_premium,
    (
        start_weight * net_start + end_weight * net_end + premium_weight * net_due - benefits_paid
    )::{{ money }} as reserve_exact,
    if(
        single_premium, 0,
        premium_weight * net_due
        {%- if in_months %} + start_weight * unearned_start + end_weight * unearned_end{% endif %}
    )::{{ money }} as unearned_premium,
    case
        when unvalued then null
        when paying and not single_premium then premium_level * premium_paid
        else 0
    end::{{ money }} as premium_in_force,
    (
        start_weight * f_start + end_weight * f_end + premium_weight * net_due - benefits_paid
    )::{{ money }} as reserve_f,
    (
        start_weight * fpt_start + end_weight * fpt_end + premium_weight * fpt_due - benefits_paid
    )::{{ money }} as reserve_fpt
from {{ previous }}
