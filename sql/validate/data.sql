-- The findings on the data, each under its measure.
-- Grain: finding.

select
    subject,
    measure,
    size::double as control_gap,
    size::double as change,
    size::double as quarantined,
    size::double as warnings
from findings
