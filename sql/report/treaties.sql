-- Each treaty's totals.

select treaty as name, sum(columns(* exclude (treaty, basis, product))) as '\0'
from treaties
group by treaty
order by treaty
