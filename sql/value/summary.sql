-- The policies in force.
-- Grain: basis, product, year of issue.

select
    basis::text as basis,
    product::text as product,
    issue_year,
    sum(policies)::bigint as policies,
    sum(sum_insured) as sum_insured,
    {%- for amount in amounts %}
    sum({{ amount }}) as {{ amount }},
    {%- endfor %}
from tally
where status = 'in_force'
group by all
order by all
