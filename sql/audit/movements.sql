-- The totals of both runs, and the parts of the change that need no revaluation.

select
    coalesce(sum(old_reserve), 0) as old,
    coalesce(sum(new_reserve), 0) as new,
    coalesce(sum(old_booked), 0) as old_booked,
    coalesce(sum(new_booked), 0) as new_booked,
    coalesce(-sum(old_reserve) filter (new_reserve is null), 0) as exits,
    count(*) filter (new_reserve is null) as exits_rows,
    coalesce(sum(new_reserve - revalued), 0) as altered,
    count(*) filter (new_reserve <> revalued) as altered_rows,
    coalesce(sum(new_reserve) filter (old_reserve is null), 0) as new_business,
    count(*) filter (old_reserve is null) as new_business_rows
from matched
