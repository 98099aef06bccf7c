-- The reserve that is chosen for booking, and that reserve raised to its floor.
-- Grain: input row.

select
    *,
    {{ booked }} {%- if has_bonus %} + reserve_bonus{% endif %} as chosen,
    if(chosen < {{ floor }}, {{ floor }}, chosen)::{{ money }} as floored
from {{ previous }}
