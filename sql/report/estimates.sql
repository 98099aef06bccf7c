-- The best estimate beside the booked reserve.
-- Grain: product.

select
    replace(product, '_', ' ') as name,
    sum(columns('^(pv_.*|best_estimate|reserve_booked)$')) as '\0'
from summary
group by all
order by reserve_booked desc, name
