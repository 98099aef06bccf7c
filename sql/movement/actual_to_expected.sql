-- Actual and expected deaths and lapses, by count and by amount.
-- Grain: event, assumption, and one of: the book, a band of ages, a band of policy years, a segment.

with years as (
    select number, event::text as event, assumption::text as assumption, age, policy_year,
        exposure, expected, actual, policies, amount
    from exposed_years
    union all
    -- Of a policy that came and went, only the event and what it cost are known.
    select -input_row, event, assumption, null, null, 0, 0, 1, 1, if(event = 'deaths', coalesce(amount, 0), 0)
    from exits
    join (select distinct event::text as event, assumption::text as assumption from exposed_years)
        on reason = if(event = 'deaths', 'deaths', 'surrenders')
    where used = 'passing'
),

banded as (
    select
        *,
        age // 10 * 10 as first_age,
        case {%- for first in latest_first %} when policy_year >= {{ first }} then {{ first }}{% endfor %} end
            as first_year
    from years
    join (select number, segment from segments) using (number)
),

-- Decimals give the same sums in any order.
summed as (
    select
        event,
        assumption,
        first_age,
        first_year,
        segment,
        {%- for measure, weight in weights.items() %}
        sum(({{ weight }} * exposure)::decimal(38, 9)) as {{ measure }}_exposure,
        sum(({{ weight }} * actual)::decimal(38, 9)) as {{ measure }}_actual,
        sum(({{ weight }} * expected)::decimal(38, 9)) as {{ measure }}_expected,
        sum(({{ weight }} ** 2 * expected)::decimal(38, 9)) as {{ measure }}_variance,
        {%- endfor %}
    from banded
    group by all
)

select
    event,
    assumption,
    case
        when grouping(first_age) = 0 then 'age'
        when grouping(first_year) = 0 then 'policy_year'
        when grouping(segment) = 0 then 'segment'
        else 'all'
    end as by,
    coalesce(first_age, first_year) as first,
    segment,
    sum(columns('^(?:count|amount)_.*')) as '\0'
from summed
group by event, assumption, grouping sets ((), (first_age), (first_year), (segment))
order by event, assumption desc, "by" <> 'all', "by", first, segment
