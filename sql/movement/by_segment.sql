-- Every line of the movement, with the totals on either side, by segment.
-- Grain: segment, line. A policy that changes its segment takes its old value across, as a transfer.

with moved as (
    select * from matched where continuing and old_segment is distinct from new_segment
),

amounts as (
    select if(in_new, new_segment, old_segment) as segment, line::text as line, columns({{ measures }})
    from lines
    join matched using (number)
    union all
    select old_segment, 'old', columns({{ old_measures }}) from matched where in_old
    union all
    select new_segment, 'new', columns({{ new_measures }}) from matched where in_new
    union all
    select old_segment, 'transfers', -columns({{ old_measures }}) from moved
    union all
    select new_segment, 'transfers', columns({{ old_measures }}) from moved
)

select segment, line, sum(columns({{ measures }})) as '\0'
from amounts
group by all
order by all
