-- One pass over the published policy rows, against which the audits hold every total.
-- Grain: status, basis, product, year of issue.

select
    status,
    basis,
    product,
    issue_year,
    min(input_row) as first_row,
    count(*) as input_rows,
    sum(row_policies)::{{ count_type }} as policies,
    coalesce(
        sum((sum_insured {%- if counted %}::decimal(28, 6) * coalesce(count, 1){% endif %})::{{ sum_type }}), 0
    ) as sum_insured,
    {%- for amount in amounts %}
    sum({{ amount }}) as {{ amount }},
    {%- endfor %}
    min(if(status::text in ('given', 'ended'), coalesce(sum_insured, 0), sum_insured)) as least_sum,
    sum(abs(reserve_exact)) as reserve_absolute,
    count(*) - least(
        {%- for amount in always_given %}
        count({{ amount }}),
        {%- endfor %}
        count(*)
    ) as rows_without_amounts
from {{ published_policies }}
group by all
