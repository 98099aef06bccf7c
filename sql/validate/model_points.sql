-- The model points' errors, against the published rows that the points were taken from, against
-- their proven bound, and against the user's tolerance.
-- Grain: a total, a yield curve, or the largest error.

with measured as (
    from model_point_errors where scenario is null and year is null
),

-- A point is a real row, so it is worth that row's published amounts times the ratio of the counts.
reweighted as (
    select
        policy_id,
        policy.row_policies as policies,
        policy.sum_insured::double * {{ old_count }} as sum_insured,
        columns('^(pv_.*|reserve_booked|reserve_ceded|best_estimate|best_estimate_ceded)$')::double as '\0',
        coalesce(new_count / nullif({{ old_count }}, 0), 0)::double as weight
    from {{ policies }} as policy
    join (select policy_id, count as new_count from model_points) using (policy_id)
    where status = 'in_force'
),

sizes as (
    select
        1 + fsum(abs(book) order by measure) filter (measure like 'pv_%') as scale,
        max(points) filter (measure = 'bound') as bound,
        1e-5 * (select 1 + sum(input_rows) from tally)
            + 1e-5 * (select coalesce(fsum(weight order by policy_id), 0) from reweighted) as rounding
    from measured
),

by_rows as (
    from (
        select coalesce(fsum(columns(* exclude (policy_id, weight)) * weight order by policy_id), 0) as '\0'
        from reweighted
    )
    unpivot (points for measure in (columns(*)))
),

whole as (
    from (
        select coalesce(sum(columns('^(policies|sum_insured|pv_.*|reserve_.*|best_estimate.*)$')), 0)::double as '\0'
        from tally
        where status = 'in_force'
    )
    unpivot (book for measure in (columns(*)))
),

totals as (
    select
        measure as subject,
        (abs(measured.book - whole.book) + abs(measured.points - by_rows.points) - rounding)
            / (scale + abs(whole.book)) as total_error,
        'total' as part
    from by_rows
    left join whole using (measure)
    left join measured using (measure)
    cross join sizes
),

-- The error in the net outgo on each payment date. Claims may be paid within their month.
flows as (
    select 1 as sign, * from model_point_cash_flows
    union all by name
    select -1 as sign, * from cash_flows
),

payments as (
    select month / 12 as years, sign * (survival_benefits + expenses + commissions - premiums) as amount
    from flows
    union all
    select (month + lag) / 12, sign * (death_benefits + surrenders)
    from flows
    join claim_times using (basis, product)
),

errors as (
    select years, fsum(amount order by amount) as error from payments group by all
),

-- Each of the run's curves as it is, shifted, and twisted about ten years. It is log-linear.
segments as (
    select
        curve,
        lag(maturity, 1, 0) over rising as earlier,
        maturity as later,
        lag(-maturity * ln(1 + spot), 1, 0) over rising as low,
        -maturity * ln(1 + spot) as high,
        lead(maturity) over rising is null as runs_on
    from curves
    window rising as (partition by curve order by maturity)
),

discounted as (
    select
        format('curve {}, shifted by {} and twisted by {}', curve, shift, twist) as subject,
        shift = 0 and twist = 0 as unchanged,
        years,
        error,
        exp(
            low + (high - low) * (years - earlier) / (later - earlier)
            - years * (shift + twist * (least(years, 30) - 10) / 20)
        ) as discount
    from errors
    join segments on years >= earlier and (years < later or runs_on)
    cross join (values (0, 0), (0.02, 0), (-0.03, 0), (0, 0.02), (0, -0.02)) as changes (shift, twist)
),

on_curves as (
    select
        subject,
        unchanged,
        fsum(discount * error order by years) as error,
        fsum(step order by years) as variation
    from (
        select *, abs(discount - lead(discount, 1, 0) over (partition by subject order by years)) as step
        from discounted
    )
    group by all
),

bounded as (
    select
        subject,
        (abs(error) - bound * variation - rounding) / (scale * variation) as beyond_bound,
        'bound' as part
    from (
        select subject, error, variation from on_curves
        union all
        select
            'the best estimate as it was valued',
            (select error from measured where measure = 'best_estimate'),
            (select coalesce(max(variation), 1) from on_curves where unchanged)
    )
    cross join sizes
),

largest as (
    select
        {{ model_point_path | literal }}
            || concat_ws(' ', 'The worst measure is', measure, 'under ' || scenario, 'in year ' || year) as subject,
        abs(share) as largest_error,
        'tolerance' as part
    from model_point_errors
    where share is not null and {{ has_tolerance }}
    order by largest_error desc, subject
    limit 1
)

from totals
union all by name
from bounded
union all by name
from largest
