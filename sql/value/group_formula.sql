-- Each group's reserve and bounds, from the columns of group_reserves alone.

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
)

select
    group_id,
    paper + correction as estimate,
    paper + least(correction, e_min, e_max) - sum_epsilon - rounding as lower,
    paper + greatest(correction, e_min, e_max) + sum_epsilon + rounding as upper
from terms
