-- The book's reserve by Lah's formula against the exact one, as a share of its error bound.
-- Grain: basis, interest.

select
    format('basis {} at {}', basis, interest) as subject,
    case
        when not isfinite(reserve_exact) or reserve_exact is null then null
        when not in_domain or reserve_lah = reserve_exact then 0
        else abs(reserve_lah - reserve_exact) / error_bound
    end as share_of_bound
from interest_sensitivity
