-- The policies that were not set aside: their terms, and their ids.

with duplicates as (
    {% set sources = [{"label": "", "view": "(from policy_reserves where status <> 'quarantined')"}] %}
    {% include "ingest/duplicates.sql" %}
)

select
    format('row {}, {}', first_row, contracts.product) as subject,
    least(entry_age, term - premium_term, term - policy_year, policy_year, term - deferral - 1) as slack,
    sum_insured::double as sum_insured,
    1 as rows_with_id
from tally
join contracts using (contract_id)
union all
select format('policy {} ({})', policy_id, places), 0, 0, 2 from duplicates
union all
select status || ' policies', 0, sum_insured, 1 from reconciliation where status <> 'quarantined'
