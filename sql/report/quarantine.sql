-- The first faults of the rows that were set aside.

select * replace (left(policy_id, 60) as policy_id, left(cell, 60) as cell), count(*) over () as faults
from quarantine
order by input_file, input_row, input_column, reason
limit 10
