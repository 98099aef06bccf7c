-- Actual against expected deaths, and what they cost the net and bonus reserves beyond their release.
-- Grain: policy. A death that leaves a policy in force costs the rise in those reserves.

with listed as (
    select policy_id, count(*) filter (reason = 'deaths') as deaths
    from exits
    where used in ('exit', 'life')
    group by all
),

-- The rise leaves out any bonus that was declared in the period.
bereaved as (
    select
        number,
        (new_reserve_exact - now_reserve_exact - coalesce(step.reserve_bonus, 0))::double + coalesce(
            new.reserve_bonus::double * old.original_bonus / nullif(new.original_bonus, 0), 0
        ) as rise
    from (
        select number, policy_id, new_reserve_exact, now_reserve_exact
        from matched
        where movement_type = 'first_deaths'
    )
    join old_policies as old using (policy_id)
    join new_policies as new using (policy_id)
    left join step using (number)
),

paid as (
    select number, sum(gross)::double as paid from listed_payments where reason = 'deaths' and not unvalued group by all
)

select
    number,
    policies * coalesce(deaths, 0) as deaths,
    coalesce(expected_deaths, 0) as expected_deaths,
    policies * (movement_type = 'surrenders')::int as surrenders,
    coalesce(expected_strain, 0) as expected_strain,
    coalesce(strain, 0) + coalesce(rise, 0) + coalesce(paid, 0) as actual_strain
from (select number, policy_id, movement_type, row_policies::double as policies from matched)
left join exposure using (number)
left join listed using (policy_id)
left join bereaved using (number)
left join paid using (number)
union all
select
    -input_row,
    (reason = 'deaths')::int,
    0,
    (reason = 'surrenders')::int,
    0,
    if(reason = 'deaths', coalesce(amount, 0), 0)
from exits
where used = 'passing'
