-- The yearly premiums in force against the computed ones, where both are known.
-- Grain: product.

select
    replace(product::text, '_', ' ') as name,
    count(*) as compared,
    count(*) filter (abs(premium_gap_in_force) > 0.01 * (premium_in_force - premium_gap_in_force)) as over_one_percent,
    sum(premium_in_force) as premium_compared,
    sum(premium_gap_in_force) as premium_gap_in_force
from {{ policies }}
where status = 'in_force' and premium_gap is not null and (premium_in_force <> 0 or premium_gap_in_force <> 0)
group by product
order by abs(sum(premium_gap_in_force)) desc, name
