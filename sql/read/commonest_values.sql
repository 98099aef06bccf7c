-- The commonest cells of some of the file's columns, as text, with the rows that hold each.
-- Grain: column and cell.

with cells as (
    select
        unnest([{% for k in positions %}{{ k }}, {% endfor %}]) as column_number,
        unnest([{% for k in positions %}c{{ k }}::text, {% endfor %}]) as cell
    from ({{ rows }})
),

counted as (
    select column_number, cell, count(*) as holders from cells group by all
)

select column_number, cell, holders
from counted
qualify row_number() over (partition by column_number order by holders desc, cell) <= {{ most }}
order by column_number, holders desc, cell
