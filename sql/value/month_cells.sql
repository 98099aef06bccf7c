-- The sums that the best estimate needs.
-- Grain: contract, next policy month.

with policy_classes as (
    select first_place, contract_id
    from {{ policy_classes }} as policy_classes
    join numbered_contracts using (contract)
    where status = 'in_force'
)

select
    contract_id,
    policy_month,
    sum(policies) as policies,
    sum(insured) as insured,
    0 {%- if has_bonus %} + sum(bonus){% endif %} as bonus,
    0 {%- if has_premium %} + sum(premium){% endif %} as premium,
    {%- if treaties %}
    sum(columns('^ceded_.*')) as '\0',
    {%- endif %}
from {{ months }} as months
join policy_classes using (first_place)
group by all
