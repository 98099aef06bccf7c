-- The forecast of the whole book.
-- Grain: year.

select
    year,
    fsum(columns('^(policies|reserve_(booked|retained)|best_estimate|profit.*)$') order by basis, product) as '\0'
from forecast
group by year
order by year
