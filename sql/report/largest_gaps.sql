-- The rows whose yearly premium in force is furthest from the computed one.

select
    left(policy_id, 60) as policy_id,
    replace(product::text, '_', ' ') as product,
    premium_in_force as charged,
    premium_in_force - premium_gap as computed,
    premium_gap
from {{ policies }}
where status = 'in_force' and premium_gap_in_force <> 0
order by abs(premium_gap) desc, input_row, input_file
limit 10
