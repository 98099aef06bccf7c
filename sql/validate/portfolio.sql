-- The policies that were not set aside: their terms, their sums and their ids.

with oldest as (
    select contract_id, min(policy_year) as first_year, max(policy_year) as last_year
    from cells
    group by all
)

select
    'contract ' || contract_id as subject,
    least(entry_age, term - premium_term, term - last_year, first_year, term - deferral - 1) as slack,
    0 as sum_insured,
    1 as rows_with_id
from contracts
join oldest using (contract_id)
union all
select format('{} {} issued in {}, from row {}', status, product, issue_year, first_row), 0, least_sum, 1
from tally
where status <> 'quarantined'
union all
select format('policy {} ({})', policy_id, places), 0, 0, 2 from duplicates
