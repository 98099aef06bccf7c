-- The policies that were not set aside: their terms, their sums and their ids.

with oldest as (
    select contract_id, min(policy_year) as first_year, max(policy_year) as last_year
    from cells
    group by all
)

select
    'contract ' || contract_id as subject,
    least(
        entry_age, term - premium_term, term - last_year, first_year, term - deferral - 1
        {%- if in_months %},
        if(premium_months = 12, 0, term_months - premium_months) / 12,
        (term_months - deferral_months - greatest(guarantee_months, 1)) / 12,
        if(last_year < term, term_months - 12 * last_year - months_paid, 0) / 12
        {%- endif %}
    ) as slack,
    'contract' as kind
from contracts
join oldest using (contract_id)
union all by name
select
    concat(status, ' ', product, ' issued in ', issue_year, ', from row ', first_row) as subject,
    least_sum as sum_insured,
    'class' as kind
from tally
where status::text not in ('quarantined', 'excluded')
union all by name
select
    coalesce(min(format('policy {} ({})', policy_id, places)), 'all policies') as subject,
    count(*) as repeated_ids,
    'ids' as kind
from duplicates
