-- Zwinggi's continuous forms against the prospective values.
-- Grain: basis, table, specimen endowment, policy year. A specimen needs two years to live.

with wanted as (
    select basis, "table" from commutation where lx > 0 group by all having count(*) > 2
),

compared as (
    select
        *,
        [
            abs(single_premium_1 - single_premium),
            abs(premium_2 - premium), abs(premium_3 - premium), abs(premium_4 - premium)
        ] as premiums,
        [abs(reserve_5 - reserve), abs(reserve_6 - reserve), abs(reserve_7 - reserve)] as reserves
    from wanted
    left join reserve_forms using (basis, "table")
)

select
    concat('basis ', basis, ', table ', "table", ', age ', entry_age, ', year ', policy_year)
        as subject,
    if(list_count(premiums) = len(premiums), list_max(premiums), null) as premium_error,
    if(list_count(reserves) = len(reserves), list_max(reserves), null) as reserve_error,
    in_domain
from compared
