-- What the forecast's kernel made of some sampled rows, in the years of the parameter.
-- Grain: basis, product, figure, year.

with figures as (
    select basis, product, 'forecast' as source, figure, year, amount
    from (select * exclude (opening_discount, discount) from future_totals)
    unpivot (amount for figure in (columns(* exclude (basis, product, year))))
    union all
    select basis, product, 'future_losses', figure || ' of ' || scenario, year, amount
    from future_losses
    unpivot (amount for figure in (change, adverse_change))
)

select basis, source, figure, year, amount
from figures
where year in ? and amount <> 0
order by basis, product, source, figure, year
