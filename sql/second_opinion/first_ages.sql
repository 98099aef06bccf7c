-- The derived columns at each table's first age, on which the rates of all its ages bear.
-- Grain: basis, table.

select basis, "table", "Nx" / "Dx" as "Nx / Dx", "Mx" / "Dx" as "Mx / Dx", annuity_in_arrears
from commutation
left join poukka using ("table", interest, age)
qualify age = min(age) over (partition by basis, "table")
