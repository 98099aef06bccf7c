-- Zwinggi's equation (10) on the bases that the book was revalued on.
-- Grain: basis with policies in force, epsilon.

select
    format('basis {}, epsilon {}', basis, epsilon) as subject,
    case when isfinite(reserve_exact) then if(not in_domain, 0, force_error) end as force_error
from (select distinct basis from contracts)
cross join (select distinct epsilon from mortality_sensitivity)
left join mortality_sensitivity using (basis, epsilon)
