-- The premiums of one run's rows with a given reserve. They are part of the source `given`.
-- Grain: policy, item. A row with neither an issue date nor a duration pays evenly over its stay.

insert into entries
with terms as (
    select
        stays.*,
        in_old,
        policies.duration is null as undated,
        coalesce(
            policies.premium_term,
            if(
                policies.product::text in [{% for name in annuities %}{{ name | literal }}, {% endfor %}],
                greatest(policies.deferral, 1),
                policies.term
            ),
            1000
        ) as premium_years,
        if(premium_years = 1, 1, coalesce(policies.frequency, 1)) as k,
        ceil(round(12 * premium_years) * k / 12) as instalments
    from ({{ stays }}) as stays
    join (select number, policy_id, in_old from matched) using (number)
    join {{ policies }} as policies using (policy_id)
    where policies.status = 'given' and policies.paid_up is not true and stays.premium > 0
),

paid as (
    select
        number,
        (premium * case
            when undated and premium_years = 1 then (not in_old and not returned)::int
            when undated then years_stayed
            else (least(ceil(month_1 * k / 12), instalments) - least(ceil(month_0 * k / 12), instalments)) / k
        end)::decimal(28, 6) as gross,
        (gross * original_share)::decimal(28, 6) as ceded,
        (gross * commission_share)::decimal(28, 6) as commission
    from terms
)

select number, unnest(['accounts.premiums', 'sources.given']), gross, ceded from paid
union all
select number, unnest(['accounts.expenses', 'sources.expenses']), 0, unnest([commission, -commission]) from paid
