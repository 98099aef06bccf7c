-- How many model points there are, and how good they are.

select
    (select count(*) from model_points) as model_points,
    max(points) filter (measure = 'bound') as model_point_bound,
    max(abs(share)) as model_point_error
from model_point_errors
