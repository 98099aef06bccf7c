-- The worst errors of the joint-life rules, per mille of the sum insured.

select
    lives,
    joint_premiums.in_domain,
    count(distinct contract_id) as contracts,
    1000 * max(abs(premium_product - premium_exact)) as premium_product,
    1000 * max(abs(premium_sum - premium_exact)) as premium_sum,
    1000 * max(abs(reserve_product - reserve_exact)) as reserve_product,
    1000 * max(abs(reserve_sum - reserve_exact)) as reserve_sum
from joint_premiums
join joint_reserves using (contract_id)
group by all
order by lives, 2 desc
