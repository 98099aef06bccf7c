-- The best estimate beside the booked reserve.
-- Grain: product.

select
    coalesce(replace(product, '_', ' '), '(none)') as name,
    sum(columns('^(pv_.*|best_estimate.*|reserve_booked|reserve_given)$')) as '\0'
from summary
group by all
order by reserve_booked desc, name
