-- Continuous annuities through Saxer's map against direct integration.
-- Grain: table, interest, fitted age. A table with no rate between 0 and 1 has no law.

with wanted as (
    select distinct "table", interest from commutation where qx > 0 and qx < 1 and lx > 0
)

select
    format('table {} at {}, age {}', "table", interest, coalesce(age::text, 'missing')) as subject,
    abs(annuity_mapped / annuity_direct - 1) as map_error
from wanted
left join standard_annuities using ("table", interest)
