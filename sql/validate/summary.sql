-- The published summary against the published policy rows.
-- Grain: basis, product, year of issue.

with policies as (
    select * from tally where status = 'in_force'
)

select
    concat(product, ' on basis ', basis, ' issued in ', issue_year) as subject,
    (summary.policies is distinct from policies.policies)::int
        + (summary.sum_insured is distinct from policies.sum_insured)::int
        {%- for amount in amounts %}
        + (summary.{{ amount }} is distinct from policies.{{ amount }})::int
        {%- endfor %}
        + (count(*) over (partition by basis, product, issue_year) > 1)::int as totals_that_differ,
    coalesce(rows_without_amounts, 0) as rows_without_amounts
from {{ summary }} as summary
full join policies using (basis, product, issue_year)
