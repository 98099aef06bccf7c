-- Lah's annuities against the exact ones of `poukka`.
-- Grain: table, anchors, interest, age.

with wanted as (
    select "table", interest, anchor_low, anchor_high
    from interest_sensitivity
    join (select distinct basis, "table" from commutation) using (basis)
    union
    select "table", interest, anchor_low, anchor_high from interest_annuities
),

compared as (
    select
        *,
        round(100 * (anchor_high - anchor_low), 9) <= 1 as one_point,
        abs(annuity_lah / annuity_in_arrears - 1) as lah_error
    from wanted
    join (select "table", interest, age, annuity_in_arrears from poukka) using ("table", interest)
    left join interest_annuities using ("table", interest, anchor_low, anchor_high, age)
    where annuity_in_arrears > 0
)

select
    format('table {}, age {}, at {} from {} and {}', "table", age, interest, anchor_low, anchor_high)
        as subject,
    lah_error as error_across_one_point,
    lah_error as error_across_two_points,
    abs(interest_inverted - interest) as inversion_error,
    if(extrapolated, -1, 1) * (annuity_linear / annuity_in_arrears - 1) as linear_excess,
    in_domain,
    one_point
from compared
