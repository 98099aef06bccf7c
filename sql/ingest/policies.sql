-- Each policy's place in time and its ages at entry.
-- Grain: input row.
-- A row may give an issue date or a duration, and an age or a birth date. Where it gives both,
-- the issue date and the age count, and the other must agree to within a year.
{% macro either(from_date, from_duration) -%}
{% if "duration" not in given %}{{ from_date }}
{%- elif "issue_date" not in given %}{{ from_duration }}
{%- else %}coalesce({{ from_date }}, {{ from_duration }}){% endif %}
{%- endmacro %}
with timed as (
    select
        portfolio.*,
        {{ either("dates.policy_year", "floor(duration)::int") }} as policy_year,
        {{ either("dates.fraction", "duration - floor(duration)") }} as fraction,
        {{ either(
            "portfolio.issue_date",
            "(" ~ day ~ " - to_years(floor(duration)::int))::date - round(duration % 1 * 365.25)::int"
        ) }} as issued,
        {{ either("dates.issue_year", "year(issued)::int") }} as issue_year,
        coalesce(frequency, 1) as k,
        {{ either(
            "case k when 1 then ahead_1 when 2 then ahead_2 when 4 then ahead_4 else ahead_12 end",
            "greatest(0, ceil((duration - floor(duration)) * k - 1e-9) / k - duration + floor(duration))"
        ) }} as instalment_ahead,
        coalesce(count, 1) as policies,
        {{ "sum_insured::double * coalesce(count, 1)" if "count" in given else "sum_insured::double" }} as amount
    from portfolio
    {%- if "issue_date" in given %}
    left join issue_dates as dates using (issue_date)
    {%- endif %}
),

aged as (
    select
        *,
        (issued + to_months({{ 6 if age_rule == "nearest_birthday" else 0 }}))::date as age_day,
        {%- for life in born %}
        year(age_day) - year(birth_date{{ life }})
            - (birth_date{{ life }} + to_years(year(age_day) - year(birth_date{{ life }})) > age_day)::int
            - (birth_date{{ life }} between issued + 1 and age_day)::int as age_by_birth{{ life }},
        {%- endfor %}
    from timed
)

select
    * exclude (k, age_day, issued, unreadable {%- for life in born %}, age_by_birth{{ life }}{% endfor %})
    replace (
        {%- for life in born %}
        coalesce(entry_age{{ life }}, age_by_birth{{ life }}::int) as entry_age{{ life }},
        {%- endfor %}
        policy_year + fraction as duration
    ),
    fraction = 0 as on_anniversary,
    {{ "issue_year" if generational else "0" }} as cohort,
    -- A fault that belongs to the row and not to its kind of contract.
    case
        when unreadable then 1
        {%- if has_duplicates %}
        when policy_id in (select policy_id from duplicates) then 1
        {%- endif %}
        when amount > {{ max_amount }} then 2
        when abs(policy_year + fraction - duration) >= 1 then 3
        {%- for life in born %}
        when abs(entry_age{{ life }} - age_by_birth{{ life }}) > 1 then 4
        {%- endfor %}
        else 0
    end::tinyint as row_fault
from aged
