-- The book under other mortality, beside the reserve as valued.

select mortality_sensitivity.*, reserve_held - valued as change_held, reserve_exact - valued as change
from mortality_sensitivity
join (select basis, sum(reserve_exact)::double as valued from summary group by all) using (basis)
order by basis, epsilon
