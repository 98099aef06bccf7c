-- The booked reserve of each policy in force against the chosen reserve and floor.

select
    format('{} on basis {} issued in {}, from row {}', product, basis, issue_year, first_row) as subject,
    (booking_error + floor_error)::double as error
from tally
where status = 'in_force'
