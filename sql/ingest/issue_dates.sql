-- Where each issue date stands on the valuation date.
-- Grain: issue date.
-- `ahead_k` is the part of a year that is paid for in advance under k instalments a year: the
-- unexpired share of the current instalment period, over k. It is zero on a due date, since values
-- are taken just before the payments of the day. A due date that a month lacks is its last day.

with dates as (
    select distinct value as issue_date, {{ day }} as today
    from cells_issue_date
    where value is not null
),

elapsed as (
    select
        *,
        date_diff('month', issue_date, today) as month_starts,
        month_starts - (issue_date + to_months(month_starts) > today)::int as months
    from dates
),

periods as (
    select
        *,
        {%- for k in (1, 2, 4, 12) %}
        floor(months / {{ 12 // k }})::int * {{ 12 // k }} as month_{{ k }},
        (issue_date + to_months(month_{{ k }}))::date as last_{{ k }},
        (issue_date + to_months(month_{{ k }} + {{ 12 // k }}))::date as next_{{ k }},
        {%- endfor %}
    from elapsed
)

select
    issue_date,
    year(issue_date)::int as issue_year,
    month_1 // 12 as policy_year,
    (today - last_1) / (next_1 - last_1) as fraction,
    {%- for k in (1, 2, 4, 12) %}
    if(today = last_{{ k }}, 0, (next_{{ k }} - today) / (next_{{ k }} - last_{{ k }}) / {{ k }}) as ahead_{{ k }},
    {%- endfor %}
from periods
