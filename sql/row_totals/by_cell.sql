-- The published policy rows, summed for the recursion.
-- Grain: contract, policy year.

select
    contract_id,
    floor(duration)::int as policy_year,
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
where status = 'in_force'
group by all
