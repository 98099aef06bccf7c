-- The rows that the filter leaves out, counted before any valuation.
-- Grain: reason.

select
    reason,
    sum(input_rows)::bigint as input_rows,
    sum(policies)::{{ count_type }} as policies,
    sum(sum_insured) as sum_insured
from {{ rows }}
join reasons using (cells)
group by reason
order by reason
