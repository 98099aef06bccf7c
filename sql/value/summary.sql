-- The policies in force.
-- Grain: basis, product, year of issue.

with summed as (
    select
        basis,
        product,
        issue_year,
        sum(1 {%- if counted %} * coalesce(count, 1){% endif %})::{{ count_type }} as policies,
        sum(
            (sum_insured {%- if counted %}::decimal(28, 6) * coalesce(count, 1){% endif %})::{{ sum_type }}
        ) as sum_insured,
        {%- for amount in amounts %}
        sum({{ amount }}) as {{ amount }},
        {%- endfor %}
    from {{ policies }}
    where status = 'in_force'
    group by all
)

select * replace (basis::text as basis, product::text as product)
from summed
order by all
