-- The published summary against the published policy rows.
-- Grain: basis, product, year of issue. A row with a given reserve may lack any of the three.

with policies as (
    select
        [basis::text, product::text, issue_year::text] as line,
        sum(columns(* exclude (status, basis, product, issue_year))) as '\0'
    from tally
    where status in ('in_force', 'given')
    group by 1
),

totals as (
    select [basis::text, product::text, issue_year::text] as line, * from {{ summary }}
)

select
    concat(line[2], ' on basis ', line[1], ' issued in ', line[3]) as subject,
    (totals.policies is distinct from policies.policies)::int
        + (totals.sum_insured is distinct from policies.sum_insured)::int
        {%- for amount in amounts %}
        + (totals.{{ amount }} is distinct from policies.{{ amount }})::int
        {%- endfor %}
        + (count(*) over (partition by line) > 1)::int as totals_that_differ,
    coalesce(rows_without_amounts, 0) as rows_without_amounts
from totals
full join policies using (line)
