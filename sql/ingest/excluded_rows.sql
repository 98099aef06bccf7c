-- The rows that the filter leaves out, by what they have in the filter's columns.
-- Grain: those raw values. Where only empty cells are kept, all other values are alike.

select
    [
        {%- for by_value in columns %}
        if({{ by_value }} or coalesce(trim(cells[{{ loop.index }}]), '') = '', cells[{{ loop.index }}], '*'),
        {%- endfor %}
    ] as cells,
    count(*) as input_rows,
    sum(policies)::decimal(38, 9) as policies,
    coalesce(sum(insured), 0)::decimal(38, 6) as sum_insured
from policies
join (select input_row, filter_cells as cells from portfolio_text where excluded) using (input_row)
group by 1
