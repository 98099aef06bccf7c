-- The stays on the book within the period: of the old run's policies, or of those that joined it.
-- Grain: policy. `_0` is where a stay starts in the policy's own time, `_1` where it ends, and `_2`
-- where its expected deaths end. An exit that was reported late ends its stay at the start.

with listed as (
    select
        policy_id,
        max(day) filter (used = 'exit') as last_listed,
        sum(amount) filter (used = 'exit') as amount,
        count(*) filter (reason = 'deaths') as deaths
    from exits
    where used in ('exit', 'life')
    group by all
),

policies as (
    select
        number,
        contract_id,
        -- A row with a given reserve may have no term.
        coalesce(contracts.term_months, round(12 * policies.term), 12000)::int as term_months,
        ceil(term_months / 12) as term_years,
        issue_date,
        coalesce(policies.frequency, 1) as k,
        coalesce(policies.annuity_frequency, k) as annuity_k,
        if(
            policies.product::text in [{% for name in products_in_months %}{{ name | literal }}, {% endfor %}]::text[]
                or greatest(term % 1, premium_term % 1, deferral % 1, guarantee % 1) > 0,
            12,
            greatest(k, annuity_k)
        ) as due_dates,
        policies.duration as valued_at,
        -- The premium's levels by policy year, until the last year that has one.
        premium_levels[:greatest(1, premium_years)] as levels,
        {%- if joined %}
        policies.duration - {{ years }} as opening,
        policies.duration as closing,
        {%- endif %}
        {%- if not joined %}
        policies.duration as opening,
        coalesce(new_duration, policies.duration + {{ years }}) as closing,
        {%- endif %}
        least(greatest(last_listed, date '{{ first_day }}'), date '{{ last_day }}') as exit_day,
        last_listed is not null as dated,
        coalesce(deaths, 0) as deaths,
        movement_type,
        continuing,
        {{ joined }} or if({{ given }}, continuing, number in (select number from step)) as arrived,
        from_issue,
        bereaved,
        row_policies,
        coalesce(count, 1)::double as count,
        sum_insured,
        bonus,
        premium,
        (amount * exchange_rate)::double as paid,
        (reserve_booked - floor_addition)::double as unfloored,
        (reserve_exact + reserve_bonus)::double as net,
        original_share,
        commission_share,
        risk_share,
        risk_premium_share
    from (
        select number, policy_id, new_duration, movement_type, continuing, from_issue, bereaved
        from matched
        where in_old <> {{ joined }} and unvalued = {{ given }}
    )
    join {{ policies }} as policies using (policy_id)
    left join (
        select contract_id, {{ term_months }} as term_months, least(premium_term, term) as premium_years from contracts
    ) as contracts using (contract_id)
    left join (select product, premium_levels from products) as products on products.product = policies.product::text
    left join listed using (policy_id)
),

moments as (
    select *, 0 as moment, date '{{ first_day }}' as today, opening as years from policies
    union all
    select *, 1, date '{{ last_day }}', closing from policies
    union all
    select *, 2, exit_day, opening + (closing - opening) * (exit_day - date '{{ first_day }}') / {{ days }}
    from policies
    where dated
),

by_date as (
    {{ times_of_moments }}
),

-- A duration within 0.0001 years of a due date is on it, as in a run.
by_duration as (
    select
        number, moment, term_months, term_years, issue_date, today, k, annuity_k,
        if(
            abs(years - round(years * due_dates) / due_dates) <= 0.0001 + 1e-12,
            round(years * due_dates),
            years * due_dates
        ) as dues,
        dues / (due_dates / k) as instalments,
        dues / (due_dates / annuity_k) as annuities,
        if(abs(years - round(years * 12) / 12) <= 0.0001 + 1e-12, round(years * 12), years * 12) as monthly
    from moments
),

timed as (
    select
        number,
        moment,
        term_months,
        term_years,
        issue_date,
        today,
        coalesce(by_date.policy_year, floor(instalments / k))::int as year,
        coalesce(by_date.fraction, instalments / k - year) as of_full_year,
        coalesce(
            by_date.instalment_ahead,
            (if({{ paid_today }}, floor(instalments) + 1, ceil(instalments)) - instalments) / k
        ) as ahead,
        coalesce(
            {% if has_annuity_frequency %}annuity_{% endif %}by_date.instalment_ahead,
            (if({{ paid_today }}, floor(annuities) + 1, ceil(annuities)) - annuities) / annuity_k
        ) as annuity_ahead,
        coalesce(by_date.whole_months, floor(monthly)) as passed,
        coalesce(by_date.policy_month, if({{ paid_today }}, floor(monthly) + 1, ceil(monthly))) as month
    from by_duration
    left join by_date using (issue_date, today, k)
    {%- if has_annuity_frequency %}
    left join (select issue_date, today, k as annuity_k, instalment_ahead from by_date) as annuity_by_date
        using (issue_date, today, annuity_k)
    {%- endif %}
),

-- In a short last year, the fraction counts to the end of the term.
termed as (
    select
        *,
        case
            when year <> term_months // 12 or term_months % 12 = 0 then of_full_year
            when issue_date is null then of_full_year * 12 / (term_months % 12)
            else date_diff('day', issue_date + to_years(year), today)
                / date_diff('day', issue_date + to_years(year), issue_date + to_months(term_months))
        end as fraction
    from timed
),

-- Before its issue a policy stands at the issue, and after its term at the term.
places as materialized (
    select
        number,
        moment,
        if(
            year >= 0 and passed < term_months,
            {'year': year, 'fraction': fraction, 'ahead': ahead, 'annuity_ahead': annuity_ahead,
             'whole_months': passed, 'month': month},
            {'year': if(year < 0, 0, term_years), 'fraction': 0, 'ahead': 0, 'annuity_ahead': 0,
             'whole_months': if(year < 0, 0, term_months), 'month': if(year < 0, 0, term_months)}
        ) as place
    from termed
),

placed as (
    select
        policies.*,
        -- The term of a row with a given reserve is not checked, so the date of its exit goes first.
        movement_type = 'maturities' and not ({{ given }} and dated)
            or movement_type = 'other_exits' and not dated and at_close.place.year = term_years as matured,
        if(
            from_issue,
            {'year': 0, 'fraction': 0, 'ahead': 0, 'annuity_ahead': 0, 'whole_months': 0, 'month': 0},
            at_open.place
        ) as start,
        if(arrived or matured, at_close.place, coalesce(at_exit.place, start)) as finish,
        -- For the mortality profit, only a listed exit other than a death ends the exposure early.
        greatest(start, if(movement_type = 'deaths', at_close.place, coalesce(at_exit.place, at_close.place)))
            as horizon,
        coalesce(levels[least(floor(valued_at)::int + 1, len(levels))], 1) as level_as_valued,
        levels[least(finish['year']::int + 1, len(levels))] as level_at_finish
    from policies
    join (from places where moment = 0) as at_open using (number)
    join (from places where moment = 1) as at_close using (number)
    left join (from places where moment = 2) as at_exit using (number)
)

select
    number,
    contract_id::bigint as contract_id,
    row_policies::double as policies,
    count * sum_insured::double as insured,
    count * coalesce(bonus, 0)::double as bonus,
    -- The premium is held as that of the first year. A schedule then moves it by `premium_growth`.
    coalesce(count * premium::double / nullif(level_as_valued, 0), 0) as premium,
    coalesce(level_at_finish / nullif(level_as_valued, 0), 1) as premium_growth,
    original_share,
    commission_share,
    risk_share,
    risk_premium_share,
    {%- for place in places %}
    {{ place }}.year::bigint as year_{{ loop.index0 }},
    {{ place }}.fraction::double as fraction_{{ loop.index0 }},
    {{ place }}.ahead::double as ahead_{{ loop.index0 }},
    {{ place }}.annuity_ahead::double as annuity_ahead_{{ loop.index0 }},
    {{ place }}.whole_months::bigint as whole_months_{{ loop.index0 }},
    {{ place }}.month::bigint as month_{{ loop.index0 }},
    {%- endfor %}
    {{ years }} * if(arrived, 1, (exit_day - date '{{ first_day }}') / {{ days }}) as years_stayed,
    continuing and arrived as rolls,
    from_issue,
    {{ joined }} and movement_type = 'new_business' and not from_issue as taken_over,
    movement_type = 'returned' as returned,
    movement_type = 'quarantined' as set_aside,
    deaths,
    movement_type = 'deaths' as died,
    movement_type = 'surrenders' as surrendered,
    matured,
    movement_type = 'other_exits' and not matured as left_otherwise,
    from_issue and bereaved as issued_and_bereaved,
    coalesce(paid, 'nan') as paid,
    unfloored,
    net
from placed
order by contract_id
