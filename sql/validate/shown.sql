-- The totals that a reader is shown, read back from where they stand, against the published rows.
-- Grain: place, part of it, line, figure. `rounding` is half a unit of the last digit shown.

with in_force as (
    select
        coalesce(basis::text, '(none)') as basis,
        coalesce(replace(product, '_', ' '), '(none)') as product,
        columns(* exclude (status, basis, product, issue_year))
    from tally
    where status in ('in_force', 'given')
),

book as (
    select unnest(['total', 'lines']) as part, '' as line, *
    from (select coalesce(sum(columns(* exclude (basis, product))), 0)::double as '\0' from in_force)
    union all by name
    select 'basis' as part, basis as line, sum(columns(* exclude (basis, product)))::double as '\0'
    from in_force
    group by basis
    union all by name
    select 'product' as part, product as line, sum(columns(* exclude (basis, product)))::double as '\0'
    from in_force
    group by product
),

statuses as (
    select
        'status' as part,
        replace(if(grouping(status) = 1, 'all', status), '_', ' ') as line,
        coalesce(sum(columns(tally.* exclude (status, basis, product, issue_year))), 0)::double as '\0'
    from (select status from reconciliation)
    full join tally using (status)
    group by rollup (status)
),

groups as (
    select
        'total' as part,
        '' as line,
        count(*)::double as groups,
        coalesce(sum(policies_exact), 0)::double as policies_exact,
        coalesce(fsum(reserve_f order by group_id), 0) as grouped,
        coalesce(fsum(reserve_f_lower order by group_id), 0) as lower,
        coalesce(fsum(reserve_f_upper order by group_id), 0) as upper,
        (upper - lower) / 2 as half_width,
        grouped - (select reserve_exact from book where part = 'total') as grouping_error
    from group_reserves
),

sensitivities as (
    select 'interest' as part, basis, interest as step, reserve_held, reserve_exact, reserve_held_lah
    from interest_sensitivity
    union all by name
    select 'mortality' as part, basis, epsilon as step, reserve_held, reserve_exact
    from mortality_sensitivity
),

changes as (
    select
        stressed.part,
        (row_number() over (partition by stressed.part order by basis, step))::text as line,
        stressed.reserve_held,
        stressed.reserve_held - book.reserve_exact as change_held,
        stressed.reserve_held_lah - stressed.reserve_held as error_held,
        stressed.reserve_exact,
        stressed.reserve_exact - book.reserve_exact as change
    from sensitivities as stressed
    join book on book.part = 'basis' and book.line = stressed.basis
),

-- The changes that every basis was put through: as a shift of its rate, to one rate, or of mortality.
company as (
    select
        'company' as part,
        (row_number() over (order by place, step))::text as line,
        fsum(reserve_held order by basis) as reserve_held,
        fsum(reserve_held - valued order by basis) as change_held,
        fsum(reserve_exact order by basis) as reserve_exact,
        fsum(reserve_exact - valued order by basis) as change
    from (
        select
            unnest(if(part = 'interest', [1, 2], [3])) as place,
            unnest(if(part = 'interest', [round(step - own, 8), step], [step])) as step,
            columns('^(basis|reserve_held|reserve_exact|valued)$'),
            count(distinct basis) over () as bases,
            count(distinct own) over () as rates
        from sensitivities
        join (select distinct basis, interest as own from commutation) using (basis)
        join (select line as basis, reserve_exact as valued from book where part = 'basis') using (basis)
    )
    where place <> 2 or rates > 1
    group by place, step
    having count(distinct basis) = max(bases)
),

expected as (
    from (
        from book union all by name from statuses union all by name from groups union all by name from changes
        union all by name from company
        {%- if has_filter %}
        union all by name
        select
            'exclusions' as part,
            (row_number() over (order by input_rows desc, reason))::text as line,
            columns(* exclude (reason))::double
        from exclusions
        {%- endif %}
        {%- if has_forecast %}
        union all by name
        select
            if(grouping(year) = 1, 'all years', 'year') as part,
            coalesce(year::text, '') as line,
            fsum(
                columns('^(policies|reserve_booked|reserve_retained|best_estimate|profit.*)$')
                order by year, basis, product
            ) as '\0'
        from forecast
        group by rollup (year)
        {%- endif %}
        {%- if has_scenarios %}
        union all by name
        select 'scenario' as part, scenario as line, sum(columns('best_estimate|change'))::double as '\0'
        from scenarios
        group by all
        {%- endif %}
        {%- if by %}
        union all by name
        select
            'segments' as part,
            row_number() over (
                order by reserve_exact desc {%- for _ in by %}, segment_{{ loop.index }}{% endfor %}
            )::text as line,
            columns(
                '^(policies|sum_insured|premium_in_force|reserve_(exact|booked|given|ceded|retained)|best_estimate.*)$'
            )::double
        from segments as segments(
            {% for _ in by %}segment_{{ loop.index }}{% if not loop.last %}, {% endif %}{% endfor %}
        )
        {%- endif %}
        {%- if treaties %}
        union all by name
        select
            if(grouping(treaty) = 1, 'all treaties', 'treaty') as part,
            coalesce(treaty, '') as line,
            sum(columns(* exclude (treaty, basis, product)))::double as '\0'
        from treaties
        group by rollup (treaty)
        {%- endif %}
        {%- if has_margin %}
        union all by name
        select
            'total' as part,
            '' as line,
            fsum(risk_margin order by year) as risk_margin,
            fsum(risk_margin order by year) + (select best_estimate from book where part = 'total') as provision
        from capital
        {%- endif %}
        {%- if has_points %}
        union all by name
        select 'total' as part, '' as line, points as model_point_bound
        from model_point_errors
        where measure = 'bound'
        {%- endif %}
        {%- if has_shocks %}
        union all by name
        select 'risk' as part, risk as line, amount from life_shocks
        {%- endif %}
    )
    unpivot (total for figure in (columns(* exclude (part, line))))
),

-- No sum of doubles is better than the digits of its terms.
scale as (
    select 1e-15 * (reserve_absolute + sum_insured) as last_digits from book where part = 'total'
),

bounds as (
    select
        place,
        max(shown - rounding) filter (figure = 'lower') as lower,
        min(shown + rounding) filter (figure = 'upper') as upper
    from shown
    group by all
)

select
    concat_ws(', ', place, nullif(part, 'total'), nullif(line, ''), figure)
        || format(' (shown {}, the rows give {})', coalesce(shown::text, 'none'), coalesce(total::text, 'none'))
        as subject,
    case
        when shown is null and total is null then 0
        else abs(shown - total) - rounding - last_digits - 1e-15 * abs(total)
    end as excess,
    least(shown + rounding - lower, upper - shown + rounding) + 0 * (lower + upper) as inside_interval,
    part,
    figure
from shown
left join expected using (part, line, figure)
left join bounds using (place)
cross join scale
