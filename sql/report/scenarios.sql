-- The scenarios, with the largest rise first.

select scenario, sum(columns('best_estimate|change'))::double as '\0'
from scenarios
group by all
order by change desc, scenario
