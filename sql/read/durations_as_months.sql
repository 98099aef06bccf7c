-- How well the durations fit as years, and how well they would as months.
-- Grain: one row.

with durations as (
    select
        input_row,
        -- A duration beyond the column's limit has no value, and is the best evidence of all.
        coalesce(portfolio.duration, try_cast(text.duration as double)) as duration,
        coalesce(portfolio.entry_age, 20) as age,
        portfolio.term
    from portfolio
    join portfolio_text as text using (input_row)
    where input_row <= ? and portfolio.issue_date is null
),

judged as (
    select
        *,
        duration > coalesce(term, 105 - age) as over_as_years,
        duration / 12 > coalesce(term, 105 - age) as over_as_months
    from durations
    where isfinite(duration)
)

select
    count(*) as policies,
    count(*) filter (over_as_years and not over_as_months) as only_as_months,
    count(*) filter (age + duration > 120 and not over_as_months) as impossible,
    count(*) filter (duration <> floor(duration)) as fractions,
    arg_max(input_row, duration) filter (not over_as_months) as longest_row,
    max(duration) filter (not over_as_months) as longest
from judged
