-- The book under other mortality, beside the reserve as valued.

select mortality_sensitivity.*, reserve_exact / nullif(valued, 0) - 1 as change
from mortality_sensitivity
join (select basis, sum(reserve_exact)::double as valued from summary group by all) using (basis)
order by basis, epsilon
