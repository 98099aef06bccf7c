-- Zwinggi's equation (10) on the bases that the book was revalued on.
-- Grain: basis with policies in force, epsilon.

select format('basis {}, epsilon {}', basis, epsilon) as subject, force_error, in_domain
from mortality_sensitivity
