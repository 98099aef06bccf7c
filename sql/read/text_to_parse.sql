-- The distinct raw values of a column of text that are no plain numbers, and so need parsing.
-- One plain number with a decimal mark comes with them, as evidence of the column's format.
-- Grain: raw value.

-- Where raw values repeat, finding the distinct ones is quicker than matching them all.
with raw_values as (
    select {%- if repeats %} distinct{% endif %} {{ name }} as raw_value from portfolio_text
),

marked as (
    select raw_value, regexp_full_match(raw_value, {{ plain | literal }}) as plain from raw_values
),

kinds as (
    select
        plain,
        if(plain, null, raw_value) as needs_parsing,
        min(raw_value) filter (plain and contains(raw_value, '{{ mark }}')) as evidence
    from marked
    group by all
)

select coalesce(needs_parsing, evidence)
from kinds
where not coalesce(plain, false) or evidence is not null
order by all
