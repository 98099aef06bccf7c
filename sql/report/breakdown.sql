-- The totals by product or by basis. A row with a given reserve may have neither.

select
    coalesce({{ name }}, '(none)') as name,
    sum(columns(* exclude (basis, product, issue_year))) as '\0'
from summary
group by 1
order by reserve_exact desc, name
