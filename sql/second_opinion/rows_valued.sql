-- The number of input rows that got a second opinion.

select count(*)
from (select distinct input_file, input_row from second_opinion where input_row is not null)
