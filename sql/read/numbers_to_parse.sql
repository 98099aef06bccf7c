-- The distinct raw values of a column of stored numbers that are missing or out of range, as text.
-- Grain: raw value.

select distinct {{ name }}::text
from portfolio_text
where not coalesce(try_cast({{ name }} as double) between 0 and {{ highest }}, false)
order by all
