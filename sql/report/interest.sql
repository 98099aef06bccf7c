-- The book at other rates of interest, beside the reserve as valued.

select
    interest_sensitivity.*,
    reserve_held - valued as change_held,
    reserve_held_lah - reserve_held as error_held,
    reserve_exact - valued as change
from interest_sensitivity
join (select basis, sum(reserve_exact)::double as valued from summary group by all) using (basis)
order by basis, interest
