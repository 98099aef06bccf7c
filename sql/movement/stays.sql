-- The stays on the book within the period: of the old run's policies, or of those that joined it.
-- Grain: policy. `_0` is where a stay starts in the policy's own time, and `_1` where it ends.
-- An exit that was reported late ends its stay at the start.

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
        coalesce(contracts.term, policies.term, 1000) as term,  -- a row with a given reserve may have none
        issue_date,
        coalesce(policies.frequency, 1) as k,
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
    left join (select contract_id, term from contracts) as contracts using (contract_id)
    left join listed using (policy_id)
),

moments as (
    select number, term, issue_date, k, 0 as moment, date '{{ first_day }}' as today, opening as years from policies
    union all
    select number, term, issue_date, k, 1, date '{{ last_day }}', closing from policies
    union all
    select
        number, term, issue_date, k, 2, exit_day,
        opening + (closing - opening) * (exit_day - date '{{ first_day }}') / {{ days }}
    from policies
    where dated
),

by_date as (
    {{ times_of_moments }}
),

-- A duration within 0.0001 years of a due date is on it, as in a run.
by_duration as (
    select
        *,
        if(abs(years - round(years * k) / k) <= 0.0001 + 1e-12, round(years * k), years * k) as instalments,
        if(abs(years - round(years * 12) / 12) <= 0.0001 + 1e-12, round(years * 12), years * 12) as months
    from moments
),

timed as (
    select
        number,
        moment,
        term,
        coalesce(policy_year, floor(instalments / k)) as year,
        coalesce(by_date.fraction, instalments / k - year) as fraction,
        coalesce(
            instalment_ahead, (if({{ paid_today }}, floor(instalments) + 1, ceil(instalments)) - instalments) / k
        ) as ahead,
        coalesce(policy_month, if({{ paid_today }}, floor(months) + 1, ceil(months))) as month
    from by_duration
    left join by_date using (issue_date, today, k)
),

-- Before its issue a policy stands at the issue, and after its term at the term.
places as materialized (
    select
        number,
        moment,
        if(
            year between 0 and term - 1,
            {'year': year, 'fraction': fraction, 'ahead': ahead, 'month': month,
             'on_anniversary': fraction = 0 and not {{ paid_today }}},
            {'year': if(year < 0, 0, term), 'fraction': 0, 'ahead': 0, 'month': if(year < 0, 0, 12 * term),
             'on_anniversary': true}
        ) as place
    from timed
),

placed as (
    select
        policies.*,
        -- The term of a row with a given reserve is not checked, so the date of its exit goes first.
        movement_type = 'maturities' and not ({{ given }} and dated)
            or movement_type = 'other_exits' and not dated and at_close.place.year = term as matured,
        if(
            from_issue,
            {'year': 0, 'fraction': 0, 'ahead': 0, 'month': 0, 'on_anniversary': true},
            at_open.place
        ) as start,
        if(arrived or matured, at_close.place, coalesce(at_exit.place, start)) as finish,
        -- For the mortality profit, only a listed exit other than a death ends the exposure early.
        if(movement_type = 'deaths', at_close.place, coalesce(at_exit.place, at_close.place)) as horizon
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
    count * coalesce(premium, 0)::double as premium,
    original_share,
    commission_share,
    risk_share,
    risk_premium_share,
    {%- for place in places %}
    {{ place }}.year::bigint as year_{{ loop.index0 }},
    {{ place }}.fraction::double as fraction_{{ loop.index0 }},
    {{ place }}.ahead::double as ahead_{{ loop.index0 }},
    {{ place }}.on_anniversary as on_anniversary_{{ loop.index0 }},
    {{ place }}.month::bigint as month_{{ loop.index0 }},
    {%- endfor %}
    greatest(year_0 + fraction_0, horizon.year + horizon.fraction)::double as exposed,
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
