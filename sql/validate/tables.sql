-- The rates of every table on every basis.

select
    format('basis {}, table {}, age {}', basis, "table", coalesce(age::text, 'none')) as subject,
    qx,
    if(age = min(age) over whole, 1, age - lag(age) over (whole order by age)) as age_step,
    if(age = max(age) over whole, qx, 1) as closing_rate
from (select distinct basis, "table" from life_tables)
left join commutation using (basis, "table")
window whole as (partition by basis, "table")
