-- The published policy rows, summed for the recursion.
-- Grain: contract, policy year. The end of a short last year counts as an anniversary.

select
    contract_id,
    floor(duration)::int
        {%- if in_months %}
        + (ends_early and months_paid = 0 and duration % 1 > 0)::int
        {%- endif %} as policy_year,
    min(input_row) as first_row,
    count(*) as input_rows,
    sum(
        (sum_insured {%- if counted %}::decimal(28, 6) * coalesce(count, 1){% endif %})::{{ sum_type }}
    ) as insured,
    0::double
        {%- for name in optional_amounts %}
        + coalesce(sum({{ name }} {%- if counted %}::decimal(28, 6) * coalesce(count, 1){% endif %}), 0)
        {%- endfor %} as optional_amounts,
    sum(net_premium) as net_premium,
    sum(reserve_exact) as reserve_exact,
    {%- for kind in other_kinds %}
    sum(reserve_{{ kind }}) as reserve_{{ kind }},
    {%- endfor %}
from {{ policies }}
{%- if in_months %}
join (select contract_id, term_months % 12 > 0 as ends_early, months_paid from contracts) using (contract_id)
{%- endif %}
where status = 'in_force'
group by all
