-- The sums that the best estimate needs.
-- Grain: contract, next policy month.

with shapes as (
    select shapes.file_index as part, first_row, contract_id
    from {{ shapes }} as shapes
    join numbered_contracts using (contract)
    where status = 'in_force'
),

months as (
    select *, file_index as part from {{ months }}
)

select
    contract_id,
    policy_month,
    sum(policies) as policies,
    sum(insured) as insured,
    0 {%- if has_bonus %} + sum(bonus){% endif %} as bonus,
    0 {%- if has_premium %} + sum(premium){% endif %} as premium
from months
join shapes using (part, first_row)
group by all
