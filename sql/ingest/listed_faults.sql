-- The faults to show: the first few of each kind, so that a common one cannot hide a rare one.

select *
from quarantine
qualify row_number() over (
    partition by input_column, regexp_replace(reason, '\d+', '', 'g')
    order by input_file, input_row
) <= ?
order by all
limit ?
