-- The groups' totals, added in a fixed order.

select
    count(*) as groups,
    coalesce(sum(policies_exact), 0) as policies_exact,
    coalesce(fsum(reserve_f order by group_id), 0) as reserve_f,
    coalesce(fsum(reserve_f_lower order by group_id), 0) as reserve_f_lower,
    coalesce(fsum(reserve_f_upper order by group_id), 0) as reserve_f_upper
from group_reserves
