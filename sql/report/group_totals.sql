-- The groups' totals, added in a fixed order.

select
    count(*) as groups,
    coalesce(sum(policies_exact), 0)::bigint as policies_exact,
    {%- for column in ("reserve_f", "reserve_f_lower", "reserve_f_upper") %}
    coalesce(fsum({{ column }} order by group_id), 0) as {{ column }},
    {%- endfor %}
from group_reserves
