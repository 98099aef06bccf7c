-- The run-off's discounted cash flows, and its opening reserve, against the policies' net reserves.

with policies as (
    select basis, sum(reserve_exact)::double as reserve
    from tally
    where status = 'in_force'
    group by all
),

flows as (
    select
        basis,
        fsum(benefits_discounted - premiums_discounted order by year) as discounted,
        fsum(abs(benefits_discounted) + abs(premiums_discounted) order by year) as size,
        max(reserve) filter (year = 1) as opening
    from run_off
    group by all
),

groups as (
    select basis, fsum(rounding order by group_id) as rounding from group_reserves group by all
)

select
    'basis ' || basis as subject,
    (abs(discounted - reserve) + abs(opening - reserve) - 2 * rounding) / (1 + size) as error
from policies
full join flows using (basis)
left join groups using (basis)
