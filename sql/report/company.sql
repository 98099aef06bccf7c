-- The sensitivities of the whole company: those changes that every basis was put through.
-- Grain: kind of change, step. A rate of interest is left to its shift if all bases have one rate.

with own as (
    select basis, sum(reserve_exact)::double as valued, any_value(rates.interest) as own_rate
    from summary
    join (select distinct basis, interest from commutation) as rates using (basis)
    where basis in (select basis from contracts)
    group by basis
),

stressed as (
    select 1 as place, 'shift' as kind, round(interest - own_rate, 8) as step, basis, reserve_held, reserve_exact
    from interest_sensitivity
    join own using (basis)
    union all
    select 2, 'rate', interest, basis, reserve_held, reserve_exact
    from interest_sensitivity
    where (select count(distinct own_rate) > 1 from own)
    union all
    select 3, 'mortality', epsilon, basis, reserve_held, reserve_exact
    from mortality_sensitivity
)

select
    kind,
    step,
    fsum(reserve_held order by basis) as reserve_held,
    fsum(reserve_held - valued order by basis) as change_held,
    fsum(reserve_exact order by basis) as reserve_exact,
    fsum(reserve_exact - valued order by basis) as change
from stressed
join own using (basis)
group by place, kind, step
having count(distinct basis) = (select count(*) from own)
order by place, step
