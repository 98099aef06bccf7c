-- The total of the policies' exact reserves against the total of the groups.
-- The error and the half-width are relative to the total of absolute reserves, after rounding.

with policies as (
    select
        coalesce(sum(reserve_exact), 0)::double as exact,
        coalesce(sum(reserve_f), 0)::double as own_hyperbolas,
        coalesce(sum(reserve_absolute), 0)::double + 1e-6 as size
    from tally
),

groups as (
    select
        coalesce(fsum(reserve_f order by group_id), 0) as reserve_f,
        coalesce(fsum(reserve_f_lower order by group_id), 0) as reserve_f_lower,
        coalesce(fsum(reserve_f_upper order by group_id), 0) as reserve_f_upper,
        coalesce(fsum(rounding order by group_id), 0) as rounding,
        coalesce(bool_or(mode = 'certified'), false) as certified
    from group_reserves
)

select
    format('the whole book (exact {:,.2f}, grouped {:,.2f})', exact, reserve_f) as subject,
    least(exact, own_hyperbolas) - reserve_f_lower as above_lower,
    reserve_f_upper - greatest(exact, own_hyperbolas) as below_upper,
    (abs(reserve_f - exact) - rounding) / size as error,
    ((reserve_f_upper - reserve_f_lower) / 2 - rounding) / size as half_width,
    certified
from policies, groups
