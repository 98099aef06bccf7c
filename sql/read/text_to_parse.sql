-- The distinct cells of a column of text that are no plain numbers, and so need reading by rule.
-- One plain number with a decimal mark comes with them, as evidence of the column's format.
-- Grain: cell.

-- Where cells repeat, finding the distinct ones is quicker than matching them all.
with cells as (
    select {%- if repeats %} distinct{% endif %} {{ name }} as cell from portfolio_text
),

marked as (
    select cell, regexp_full_match(cell, {{ plain | literal }}) as plain from cells
),

kinds as (
    select
        plain,
        if(plain, null, cell) as odd_cell,
        min(cell) filter (plain and contains(cell, '{{ mark }}')) as evidence
    from marked
    group by all
)

select coalesce(odd_cell, evidence)
from kinds
where not coalesce(plain, false) or evidence is not null
order by all
