-- Each group's exact reserve against its interval, and the interval against the group's sums.

with formula as (
    {% include "value/group_formula.sql" %}
)

select
    format('group {} (basis {}, duration {})', group_id, basis, duration) as subject,
    reserve_exact - reserve_f_lower as above_lower,
    reserve_f_upper - reserve_exact as below_upper,
    abs(reserve_f - estimate) + abs(reserve_f_lower - lower) + abs(reserve_f_upper - upper)
        - rounding as formula_error
from group_reserves
join formula using (group_id)
