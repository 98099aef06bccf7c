-- The net reserve by product and year of issue.

select product, issue_year, coalesce(sum(reserve_exact), 0)::double as reserve
from summary
group by all
order by all
