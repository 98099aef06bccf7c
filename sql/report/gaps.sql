-- The premiums charged against the computed ones, where both are known.
-- Grain: product.

select
    replace(product::text, '_', ' ') as name,
    count(*) as compared,
    count(*) filter (abs(premium_gap) > 0.01 * {{ gross }}_premium) as over_one_percent,
    sum({{ gross }}_premium) as computed,
    sum(premium_gap) as premium_gap
from policy_reserves
where status = 'in_force' and premium_gap is not null
group by product
order by abs(sum(premium_gap)) desc, name
