-- Each figure of the book beside that of its model points.
-- Grain: measure, scenario, year.

with outgo as (
    select fsum(book order by measure) as value_of_outgo
    from measured
    where measure in ('pv_benefits', 'pv_surrenders', 'pv_expenses', 'pv_commissions')
)

select
    measure,
    scenario::text as scenario,
    year::int as year,
    book,
    points,
    points - book as error,
    if(measure in ('policies', 'sum_insured'), null, error / if(value_of_outgo = 0, 1, value_of_outgo)) as share,
    fitted
from measured
cross join outgo
order by place
