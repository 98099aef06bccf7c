-- The book at other rates of interest, beside the reserve as valued.

select interest_sensitivity.*, reserve_exact / nullif(valued, 0) - 1 as change
from interest_sensitivity
join (select basis, sum(reserve_exact)::double as valued from summary group by all) using (basis)
order by basis, interest
