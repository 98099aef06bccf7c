-- All that is needed to value a policy, per unit of sum insured.
-- Grain: contract, policy year.

with own_hyperbola as (
    -- At most two terms, so the order of addition cannot matter.
    select
        contract_id,
        policy_year,
        sum(share * approximate) filter (anniversary = policy_year) as f_start,
        coalesce(sum(share * approximate) filter (anniversary > policy_year), 0) as f_end
    from hyperbolas
    group by all
),

joined as (
    select *
    from reserve_factors
    join (select contract_id, columns('.*_premium') as 'unit_\0' from premium_factors) using (contract_id)
    join surrender_terms using (contract_id, policy_year)
    join own_hyperbola using (contract_id, policy_year)
)

select
    joined.*,
    largest_amount * 4 * greatest(
        1, unpack(abs(columns('_(start|end|premium)$')))
    ) as largest_result
from joined
join (select contract_id, policy_year, largest_amount from cells) using (contract_id, policy_year)
