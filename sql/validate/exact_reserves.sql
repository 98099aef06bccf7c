-- The policies' published reserves, summed by contract and policy year, against the recursion.
-- Errors are per unit of sum insured and reserve, after what rounding each row can cost.
{% macro column(kind) %}reserve_{{ "exact" if kind == "net" else kind }}{% endmacro %}
with published as (
    select
        contract_id,
        floor(duration)::int as policy_year,
        min(input_row) as first_row,
        count(*) as input_rows,
        sum(sum_insured {{- "::decimal(28, 6) * coalesce(count, 1)" if counted }})::double as insured,
        sum(net_premium)::double as net_premium,
        {%- for kind in kinds %}
        sum({{ column(kind) }})::double as {{ column(kind) }},
        {%- endfor %}
    from policy_reserves
    where status = 'in_force'
    group by all
),

compared as (
    select
        *,
        1 + abs(net_start) + abs(net_end) + abs(premium_factors.net_premium) as size,
        insured * premium_factors.net_premium - published.net_premium as premium_error
    from recursion
    full join published using (contract_id, policy_year)
    left join reserve_factors using (contract_id, policy_year)
    left join premium_factors using (contract_id)
)

select
    concat('row ', first_row, ': contract ', contract_id, ', year ', policy_year) as subject,
    (abs(reserve_exact - net) + abs(premium_error) - 3e-6 * input_rows * size) / ((1 + insured) * size) as net_error,
    ({% for kind in kinds if kind != "net" %}abs({{ column(kind) }} - {{ kind }}) + {% endfor %} - 1e-5 * input_rows * size) / ((1 + insured) * size) as other_error,
    {% for kind in kinds %}abs({{ kind }}_at_issue){{ " + " if not loop.last }}{% endfor %} as imbalance_at_issue,
    0 as rows_without_amounts
from compared
union all
select format('{} issued in {}, from row {}', product, issue_year, first_row), 0, 0, 0, rows_without_amounts
from tally
where status = 'in_force'
