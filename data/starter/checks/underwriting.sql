-- The frame for underwriting.json. A check can read any of the run's tables.

select product, max(entry_age) as oldest_entry, max(sum_insured) as largest_sum
from policy_reserves
where status = 'in_force'
group by product
