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

-- A duration within 0.0001 years of a due date is on it. A contract in months has one every month.
snapped as (
    select
        *,
        coalesce(frequency, 1) as k,
        coalesce(annuity_frequency, k) as annuity_k,
        round(12 * term)::int as term_months,
        false {%- if in_months %}
            or product::text in [{% for name in products_in_months %}{{ name | literal }}, {% endfor %}]::text[]
            or coalesce(greatest(term % 1, premium_term % 1, deferral % 1, guarantee % 1) > 0, false)
        {%- endif %} as in_months,
        if(in_months, 12, greatest(k, annuity_k)) as due_dates,
        if(
            abs(duration - round(duration * due_dates) / due_dates) <= 0.0001 + 1e-12,
            round(duration * due_dates) / due_dates,
            duration
        ) as years
    from converted
),

split as (
    select *, floor(years)::int as whole_years, years - floor(years) as rest from snapped
),

counted as (
    select
        *,
        if(abs(rest * k - round(rest * k)) < 1e-9, {{ paid_today }}::int / k, ceil(rest * k) / k - rest) as ahead_at_k,
        if(
            abs(rest * annuity_k - round(rest * annuity_k)) < 1e-9,
            {{ paid_today }}::int / annuity_k,
            ceil(rest * annuity_k) / annuity_k - rest
        ) as ahead_at_annuity_k,
        abs(duration - round(duration * 12) / 12) <= 0.0001 + 1e-12 as on_month_day
    from split
),

timed as (
    select
        counted.* exclude (due_dates, years, whole_years, rest, ahead_at_k, ahead_at_annuity_k, on_month_day),
        coalesce(dates.policy_year, whole_years) as policy_year,
        coalesce(dates.fraction, rest) as fraction,
        coalesce(dates.instalment_ahead, ahead_at_k) as instalment_ahead,
        coalesce(
            {% if has_annuity_frequency %}annuity_{% endif %}dates.instalment_ahead, ahead_at_annuity_k
        ) as annuity_ahead,
        coalesce(dates.whole_months, if(on_month_day, round(duration * 12), floor(duration * 12))::int)
            as whole_months,
        -- The monthly anniversaries, the issue included, that lie behind the valuation.
        coalesce(
            dates.policy_month, if(on_month_day, round(duration * 12) + {{ paid_today }}::int, ceil(duration * 12))::int
        ) as policy_month,
        coalesce(
            counted.issue_date, (date '{{ day }}' - to_years(whole_years))::date - round(rest * 365.25)::int
        ) as issued,
        coalesce(count, 1) {%- if has_rider %} * (rider is not true)::int{% endif %} as policies,
        (sum_insured {%- if counted %}::decimal(28, 6) * coalesce(count, 1){% endif %})::{{ sum_type }} as insured,
        {%- if converted %}
        (original_sum_insured::decimal(28, 6) * coalesce(count, 1))::decimal(38, 6) as original_insured,
        {%- endif %}
        sum_insured::double * coalesce(count, 1)::double as amount
    from counted
    left join issue_dates as dates using (issue_date {%- if has_frequency %}, k{% endif %})
    {%- if has_annuity_frequency %}
    left join issue_dates as annuity_dates
        on annuity_dates.issue_date = counted.issue_date and annuity_dates.k = annuity_k
    {%- endif %}
),

-- In a short last year, the fraction counts to the end of the term, which is the next anniversary.
termed as (
    select
        *,
        policy_year + fraction as elapsed,
        false {%- if in_months %}
            or coalesce(term_months % 12 > 0 and policy_year >= term_months // 12, false)
            and product::text not in [{% for name in products_for_life %}{{ name | literal }}, {% endfor %}]::text[]
        {%- endif %} as in_short_year,
        in_short_year and whole_months >= term_months as term_is_over
    from timed
),

placed as (
    select
        * {%- if in_months %} replace (
            if(term_is_over, greatest(policy_year, term_months // 12 + 1), policy_year) as policy_year,
            case
                when term_is_over then 0
                when not in_short_year then fraction
                when issue_date is null then fraction * 12 / (term_months % 12)
                else date_diff('day', issue_date + to_years(policy_year), date '{{ day }}')
                    / date_diff('day', issue_date + to_years(policy_year), issue_date + to_months(term_months))
            end as fraction,
            if(term_is_over, 0, instalment_ahead) as instalment_ahead,
            if(term_is_over, 0, annuity_ahead) as annuity_ahead
        ){% endif %},
        -- Once an anniversary's payments have been made, the policy year is under way.
        if(term_is_over, policy_month = term_months, fraction = 0 and not {{ paid_today }}) as on_anniversary,
        if(in_months and not term_is_over, whole_months - 12 * policy_year, 0) as months_passed,
        if(in_months and not term_is_over, policy_month - 12 * policy_year, 0) as months_paid
    from termed
),

-- The premium charged is this year's, or the last one's. It is held as that of the first year.
levelled as (
    select
        placed.*,
        {%- if premiums_vary %}
        coalesce(premium_levels[1 + greatest(0, least(
            {{ premium_year }}::int, 200, ceil(term)::int - 1,
            ceil(coalesce(premium_term, if(is_annuity, greatest(deferral, 1), null)))::int - 1
        ))], 1) as premium_level,
        {%- endif %}
        {%- if not premiums_vary %}
        1 as premium_level,
        {%- endif %}
        premium is not null and premium_level > 0 as charged,
        policies::double as policy_amount,
        {%- if has_bonus %}
        coalesce(bonus, 0)::double * coalesce(count, 1)::double as bonus_amount,
        {%- endif %}
        {%- if has_premium %}
        if(charged, premium::double * coalesce(count, 1)::double / premium_level, 0) as premium_amount,
        {%- endif %}
        greatest(amount {%- for name in summed_amounts %}, {{ name }}_amount{% endfor %}) as largest_amount
    from placed
    {%- if premiums_vary %}
    left join products on products.product = placed.product::text
    {%- endif %}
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
    from levelled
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
        elapsed as duration
    ),
    if({{ generational }}, {{ cohort }}, 0) as cohort,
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
        when abs(elapsed - duration) >= 1 then 3
        {%- for life in born %}
        when abs(entry_age{{ life }} - age_by_birth{{ life }}) > 1 then 4
        {%- endfor %}
        else 0
    end::tinyint as row_fault
from {% if not treaties %}aged{% endif %}{% if treaties %}{{ covered_with_shares }}{% endif %}
