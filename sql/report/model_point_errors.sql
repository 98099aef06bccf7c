-- The model points' errors in the totals, and in the scenarios that were not fitted.
-- Grain: measure, scenario.

from model_point_errors
where year is null and measure <> 'bound' and (scenario is null or not fitted)
order by scenario is not null, abs(share) * (scenario is not null)::int desc, rowid
