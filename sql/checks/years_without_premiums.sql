-- The policies in force whose cover goes on after their premiums, by basis.

select basis, sum(policies) as policies
from contracts
join cells using (contract_id)
where premium_term < term and policy_year < term
group by all
order by all
