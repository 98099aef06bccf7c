-- The segment in whose accounts a policy counts: its new one, if it is in the new run.
-- Grain: policy. One that came and went has no segment.

select
    number,
    if(in_new, new_segment, old_segment) as segment,
    row_policies as policies,
    coalesce(old_reserve_booked, 0) + coalesce(new_reserve_booked, 0) as reserves
from matched
union all
select -input_row, [{% for _ in by %}null, {% endfor %}]::text[], 0, 0 from exits where used = 'passing'
