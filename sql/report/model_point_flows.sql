-- The book's premiums and outgo beside those of its model points.
-- Grain: year.

select
    year,
    coalesce(fsum(book order by measure) filter (measure = 'premiums'), 0) as premiums,
    coalesce(fsum(points order by measure) filter (measure = 'premiums'), 0) as premiums_of_points,
    coalesce(fsum(book order by measure) filter (measure <> 'premiums'), 0) as outgo,
    coalesce(fsum(points order by measure) filter (measure <> 'premiums'), 0) as outgo_of_points
from model_point_errors
where year is not null
group by year
order by year
