-- The net reserve by product and year of issue.

select product, issue_year, coalesce(sum(reserve_exact), 0)::double as reserve
from summary
semi join contracts using (product)  -- and not those that have only given reserves
where issue_year is not null
group by all
order by all
