-- The distinct raw values of one column, as text.
-- Grain: raw value.

with raw_values as (
    select distinct {{ name }} as raw_value from portfolio_text
)

select raw_value::text from raw_values order by all
