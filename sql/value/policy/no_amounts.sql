-- A row that has left or has a given reserve has no amount to value, and may have no date.
-- Grain: input row.

select
    * replace (
        if(is_given or has_left, 0, amount) as amount,
        if(is_given or has_left, 0, fraction) as fraction,
        if(is_given or has_left, 0, instalment_ahead) as instalment_ahead,
        if(is_given or has_left, 0, annuity_ahead) as annuity_ahead
    )
from {{ previous }}
