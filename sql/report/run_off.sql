-- The run-off of all bases together.

select year, fsum(columns(['reserve', 'premiums', 'benefits']) order by basis) as '\0'
from run_off
group by all
order by all
