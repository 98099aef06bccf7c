-- The whole book's sums that model points are fitted to, in the columns of candidates.sql.
-- Grain: basis, product, policy year.

select
    basis::text as basis,
    product::text as product,
    floor(duration)::bigint as policy_year,
    sum(row_policies)::double as policies,
    sum(sum_insured::decimal(28, 6) * {{ count }})::double as sum_insured,
    {%- for name in amounts %}
    sum({{ name }})::double as {{ name }},
    {%- endfor %}
from {{ policies }}
where status = 'in_force'
group by all
order by all
