-- The monthly cash flows, added up for the second opinion.
-- Grain: basis, year of the projection.

select
    basis,
    month // 12 + 1 as year,
    {%- for name in flows %}
    fsum({{ name }} order by product, month) as {{ name }},
    {%- endfor %}
from cash_flows
group by all
