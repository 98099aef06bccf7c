-- Today's capital against `life_shocks`, which a query on the published rows has added up.
-- The errors are relative, after what rounding each row can cost.
-- Grain: risk.

with book as (
    select
        coalesce(sum(input_rows), 0) as input_rows,
        1 + coalesce(sum(pv_premiums + pv_benefits + pv_surrenders + pv_expenses), 0)::double as scale
    from tally
    where status = 'in_force'
)

select
    risk as subject,
    (abs(today.amount - life_shocks.amount) - 1e-5 * input_rows) / scale as error
from (from capital where year = 0) as today
full join life_shocks using (risk)
cross join book
-- The capital is net of reinsurance, and the life shocks are gross.
where {{ not treaties }}
