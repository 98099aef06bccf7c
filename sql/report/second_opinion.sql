-- The largest difference from the second opinion in each exact amount of the sampled policies.

select figure, max(abs(difference)) as difference
from second_opinion
where input_row is not null and figure in ('reserve_exact', 'reserve_booked', 'net_premium')
group by all
order by all
