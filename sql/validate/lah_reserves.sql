-- The book's reserves by Lah's formula against the exact ones, as shares of their error bounds.
-- Grain: basis, interest.

select
    format('basis {} at {}', basis, interest) as subject,
    if(reserve_lah = reserve_exact, 0, abs(reserve_lah - reserve_exact) / error_bound) as share_of_bound,
    if(reserve_held_lah = reserve_held, 0, abs(reserve_held_lah - reserve_held) / held_bound) as share_of_held_bound,
    in_domain
from interest_sensitivity
