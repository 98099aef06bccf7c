-- The policies in force that have premiums to come, and whose premium the portfolio leaves empty.

select sum(policies)
from contracts
join cells using (contract_id)
where not charged and policy_year < premium_term
    {%- if in_months %} and 12 * policy_year + months_passed < premium_months{% endif %}
