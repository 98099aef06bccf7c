-- The premiums charged against the computed ones, where both are known.
-- Grain: product.

select
    replace(product::text, '_', ' ') as name,
    count(premium_gap) as compared,
    count(*) filter (abs(premium_gap) > 0.01 * {{ gross }}_premium) as over_one_percent,
    sum(premium_in_force) filter (premium_gap is not null) as premium_compared,
    sum(premium_gap) as premium_gap
from {{ policies }}
where status = 'in_force'
group by product
having compared > 0
order by abs(sum(premium_gap)) desc, name
