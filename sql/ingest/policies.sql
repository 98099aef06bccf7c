-- Each policy's place in time and its ages at entry.
-- Grain: input row.
-- A row may give an issue date or a duration, and an age or a birth date. Where it gives both,
-- the issue date and the age count, and the other must agree to within a year.

with {% if in_instalments -%}
-- The premium is made yearly. A single premium is its own instalment.
portfolio as (
    select file.* replace (
        if(premium is null, null, least(
            premium::decimal(28, 6) * if(
                coalesce(premium_term, if(is_annuity, greatest(deferral, 1), null)) = 1, 1, coalesce(frequency, 1)
            ),
            {{ max_amount }}.5
        ))::decimal(18, 6) as premium
    )
    from portfolio as file
    left join products on products.product = file.product::text
),

{% endif -%}
-- From here on, amounts are in the reporting currency.
converted as (
    select
        portfolio.* exclude (ceded_share {%- for name in converted %}, {{ name }}{% endfor %}),
        {%- for name in converted %}
        portfolio.{{ name }} as original_{{ name }},
        try_cast(portfolio.{{ name }}::double * exchange_rate as decimal(18, 6)) as {{ name }},
        {%- endfor %}
        {%- if converted %}
        exchange_rate,
        -- To the nearest hundredth, since a double this large is not exact.
        greatest(0 {%- for name in converted %}, abs(portfolio.{{ name }})::double{% endfor %}) * exchange_rate
            >= {{ max_amount }}.005 as too_large,
        {%- endif %}
        {%- if in_instalments %}
        portfolio.premium > {{ max_amount }} as too_large_yearly,
        {%- endif %}
        ceded_share as input_ceded_share,
        portfolio.given_reserve is not null as is_given,
        coalesce(exit_date <= date '{{ day }}', false) as has_left
    from portfolio
    {%- if converted %}
    left join rates_of_exchange on code = currency::text
    {%- endif %}
),

-- A duration within 0.0001 years of a due date is on it.
snapped as (
    select
        *,
        coalesce(frequency, 1) as k,
        abs(duration - round(duration * k) / k) <= 0.0001 + 1e-12 as on_due_date,
        if(on_due_date, round(duration * k) / k, duration) as years
    from converted
),

split as (
    select *, floor(years)::int as whole_years, years - floor(years) as rest from snapped
),

counted as (
    select *, if(on_due_date, round(rest * k) + {{ paid_today }}::int, ceil(rest * k)) as instalments_paid
    from split
),

-- `year_paid` says that the policy year's last instalment has been paid.
timed as (
    select
        counted.* exclude (on_due_date, years, whole_years, rest, instalments_paid),
        coalesce(dates.policy_year, whole_years) as policy_year,
        coalesce(dates.fraction, rest) as fraction,
        coalesce(
            dates.instalment_ahead, if(on_due_date, {{ paid_today }}::int / k, instalments_paid / k - rest)
        ) as instalment_ahead,
        -- The monthly anniversaries, the issue included, that lie behind the valuation.
        coalesce(dates.policy_month, if(
            abs(duration - round(duration * 12) / 12) <= 0.0001 + 1e-12,
            round(duration * 12) + {{ paid_today }}::int,
            ceil(duration * 12)
        )::int) as policy_month,
        coalesce(dates.year_paid, instalments_paid = k) as year_paid,
        coalesce(
            counted.issue_date, (date '{{ day }}' - to_years(whole_years))::date - round(rest * 365.25)::int
        ) as issued,
        coalesce(count, 1) {%- if has_rider %} * (rider is not true)::int{% endif %} as policies,
        (sum_insured {%- if counted %}::decimal(28, 6) * coalesce(count, 1){% endif %})::{{ sum_type }} as insured,
        {%- if converted %}
        (original_sum_insured::decimal(28, 6) * coalesce(count, 1))::decimal(38, 6) as original_insured,
        {%- endif %}
        sum_insured::double * coalesce(count, 1)::double as amount,
        {%- for name in optional_amounts %}
        coalesce({{ name }}, 0)::double * coalesce(count, 1)::double as {{ name }}_amount,
        {%- endfor %}
        greatest(amount {%- for name in optional_amounts %}, {{ name }}_amount{% endfor %}) as largest_amount
    from counted
    left join issue_dates as dates using (issue_date {%- if has_frequency %}, k{% endif %})
),

-- The age at the nearest birthday is the age six months on.
aged as (
    select
        *,
        year(issued)::int as issue_year,
        (issued + to_months({{ months_to_age }}))::date as age_day,
        {%- for life in born %}
        year(age_day) - year(birth_date{{ life }})
            - (birth_date{{ life }} + to_years(year(age_day) - year(birth_date{{ life }})) > age_day)::int
            {%- if next_birthday %} + (birth_date{{ life }} <= issued)::int{% endif %}
            - (birth_date{{ life }} between issued + 1 and age_day)::int as age_by_birth{{ life }},
        {%- endfor %}
    from timed
)
{%- if treaties %},

-- A risk premium is only for cover that we value, and that has a death benefit.
covered as (
    select
        *,
        {%- for treaty in treaties %}
        coalesce(covered_{{ loop.index }}
            {%- if treaty.issued_from %} and issued >= date '{{ treaty.issued_from }}'{% endif %}
            {%- if treaty.issued_to %} and issued <= date '{{ treaty.issued_to }}'{% endif %}
            {%- if treaty.at_risk %}
            and not is_given and product::text in (select product from products where pays_on_death)
            {%- endif %}, false) as covers_{{ loop.index }},
        {%- endfor %}
    from aged {%- if by_life %} left join shared_retentions using (input_row){% endif %}
)
{%- endif %}

select
    * exclude (
        age_day, issued, excluded, unreadable, unreadable_as_given
        {%- for life in born %}, age_by_birth{{ life }}{% endfor %}
    )
    replace (
        {%- for life in born %}
        coalesce(entry_age{{ life }}, age_by_birth{{ life }}::int) as entry_age{{ life }},
        {%- endfor %}
        policy_year + fraction as duration
    ),
    -- Once an anniversary's payments have been made, the policy year is under way.
    fraction = 0 and not {{ paid_today }} as on_anniversary,
    if({{ generational }}, {{ cohort }}, 0) as cohort,
    premium is not null as charged,
    -- A fault that belongs to the row and not to its kind of contract. policy_classes.sql names the numbers.
    case
        when excluded then -1
        {%- if has_given %}
        when is_given and unreadable_as_given then 1
        {%- endif %}
        when unreadable {%- if has_given %} and not is_given{% endif %} then 1
        {%- if has_duplicates %}
        when policy_id in (select policy_id from duplicates) then 1
        {%- endif %}
        {%- if converted %}
        when too_large then 5
        {%- endif %}
        {%- if in_instalments %}
        when too_large_yearly then 8
        {%- endif %}
        {%- if counted %}
        when greatest(sum_insured {%- for name in optional_amounts %}, {{ name }}{% endfor %})::decimal(28, 6) * count
            > {{ max_row_amount }} then 2
        {%- endif %}
        {%- if has_exits %}
        when exit_date is null and exit_reason is not null then 6
        when exit_date < issued - 366 then 7
        when has_left then -3
        {%- endif %}
        {%- if has_given %}
        when is_given then -2
        {%- endif %}
        when abs(policy_year + fraction - duration) >= 1 then 3
        {%- for life in born %}
        when abs(entry_age{{ life }} - age_by_birth{{ life }}) > 1 then 4
        {%- endfor %}
        else 0
    end::tinyint as row_fault
from {% if not treaties %}aged{% endif %}{% if treaties %}{{ covered_with_shares }}{% endif %}
