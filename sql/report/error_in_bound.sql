-- The exact reserve and its bounds, less the estimate, over all groups of one duration.

select
    duration,
    fsum(reserve_exact - reserve_f order by group_id) as error,
    fsum(reserve_f_lower - reserve_f order by group_id) as lower,
    fsum(reserve_f_upper - reserve_f order by group_id) as upper
from group_reserves
group by all
order by all
