-- The booked reserve. A row with a given reserve has that, and 0 for all the other parts.
-- Grain: input row.

select
    *,
    {%- if has_given %}
    if(unvalued, null, if(status = 'given', given_reserve, 0))::{{ money }} as taken_over,
    {%- endif %}
    (
        floored
        {%- if reference_curves %} + reserve_interest{% endif %}
        {%- if has_given %} + taken_over{% endif %}
    )::{{ money }} as reserve_booked,
    if(floored = chosen, 0::{{ money }}, (floored - chosen)::{{ money }}) as floor_addition,
    {%- if has_given %}
    taken_over as reserve_given,
    {%- endif %}
from {{ previous }}
