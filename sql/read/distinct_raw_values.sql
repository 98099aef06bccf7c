-- The distinct cells of one column, as text.
-- Grain: cell.

with cells as (
    select distinct {{ name }} as cell from portfolio_text
)

select cell::text from cells order by all
