-- What the policies above each total, row count and repeated header add up to, and what all of them do.
-- Grain: such a row; and null, for the end of the file.

with stops as (
    select input_row from other_rows where kind in ('total', 'row count', 'repeated header')
),

blocks as (
    select
        stops.input_row as stop,
        count(*) as input_rows,
        sum(coalesce(count, 1)) as policies,
        sum(sum_insured) as sum_insured,
        sum(sum_insured::decimal(28, 6) * coalesce(count, 1)) as sum_times_count,
        sum(sum_insured) filter (policy_id is not null) as sum_with_ids,
        count(*) filter (sum_insured is null) as unknown_sums
    from portfolio
    asof left join stops on portfolio.input_row < stops.input_row
    group by all
)

select
    all_stops.stop,
    coalesce(sum(input_rows) over above, 0) as input_rows,
    coalesce(sum(policies) over above, 0) as policies,
    coalesce(sum(sum_insured) over above, 0) as sum_insured,
    coalesce(sum(sum_times_count) over above, 0) as sum_times_count,
    coalesce(sum(sum_with_ids) over above, 0) as sum_with_ids,
    coalesce(sum(unknown_sums) over above, 0) as unknown_sums
from (select input_row as stop from stops union all select null) as all_stops
left join blocks on all_stops.stop is not distinct from blocks.stop
window above as (order by all_stops.stop nulls last)
order by all_stops.stop nulls last
