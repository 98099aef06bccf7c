-- For the second opinion's sample: a row of each product that has paid its last instalment, and is
-- still in its last premium year.
-- Grain: product, and whether the premium term is in whole years.

select
    arg_min(policy.input_file::text, (policy.input_row, policy.input_file)) as input_file,
    min(policy.input_row) as input_row
from {{ policies }} as policy
join (
    from contracts {%- if in_months %} select * replace (premium_months / 12 as premium_term){% endif %}
) as contract using (contract_id)
where
    contract.frequency > 1
    and contract.premium_term > 1
    and policy.duration > contract.premium_term - 1 / contract.frequency
    and policy.duration < contract.premium_term
group by contract.product {%- if in_months %}, contract.premium_term % 1 > 0{% endif %}
order by all
