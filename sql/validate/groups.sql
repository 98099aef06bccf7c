-- Each group's exact reserve against its interval, and the interval against the group's sums alone.
-- Grain: group.

with terms as (
    select
        *,
        duration::double as t,
        sum_c + t * sum_w / (1 - t * r_mean) + payments_due as paper,
        pow(t, 3) * sum_q / pow(1 - t * r_mean, 2) as e,
        if(mode = 'certified', e / (1 - t * r_mean), 0) as correction,
        e / (1 - t * r_min) as e_min,
        e / (1 - t * r_max) as e_max
    from group_reserves
),

formula as (
    select
        *,
        paper + correction as estimate,
        paper + least(correction, e_min, e_max) - sum_epsilon - rounding as lower,
        paper + greatest(correction, e_min, e_max) + sum_epsilon + rounding as upper
    from terms
)

select
    format('group {} (basis {}, duration {})', group_id, basis, duration) as subject,
    reserve_exact - reserve_f_lower as above_lower,
    reserve_f_upper - reserve_exact as below_upper,
    abs(reserve_f - estimate) + abs(reserve_f_lower - lower) + abs(reserve_f_upper - upper)
        - rounding as formula_error
from formula
