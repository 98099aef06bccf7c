-- Where each issue date stands on a day, which in a run is the valuation date.
-- Grain: issue date, day and, if the file gives them, instalments a year (k).
-- `instalment_ahead` is the part of a year that is paid for in advance: the unexpired share of the
-- current instalment period, over k. A due date that a month lacks is its last day.

with dates as (
    {%- if moments %}
    select distinct issue_date, today from {{ moments }}
    {%- endif %}
    {%- if not moments %}
    select null::date as issue_date, date '{{ day }}' as today
    {%- if dated %}
    union
    select value, date '{{ day }}' from raw_values_issue_date
    {%- endif %}
    {%- endif %}
),

elapsed as (
    select
        issue_date,
        today,
        date_diff('month', issue_date, today) as month_starts,
        month_starts - (issue_date + to_months(month_starts) > today)::int as months
    from dates
    where issue_date is not null
),

periods as (
    select
        *,
        floor(months / 12)::int as policy_year,
        (issue_date + to_years(policy_year))::date as last_anniversary,
        (issue_date + to_years(policy_year + 1))::date as next_anniversary,
        floor(months / period)::int * period as due_month,
        (issue_date + to_months(due_month))::date as last_due,
        (issue_date + to_months(due_month + period))::date as next_due,
        today = last_due and not {{ paid_today }} as unpaid
    from elapsed, (values (1, 12), (2, 6), (4, 3), (12, 1)) as frequencies (k, period)
    where k = 1 or {{ has_frequency }}
)

select
    issue_date,
    today,
    {%- if has_frequency %}
    k,
    {%- endif %}
    policy_year,
    (today - last_anniversary) / (next_anniversary - last_anniversary) as fraction,
    if(unpaid, 0, (next_due - today) / (next_due - last_due) / k) as instalment_ahead,
    months as whole_months,
    months + (today > issue_date + to_months(months) or {{ paid_today }})::int as policy_month
from periods
