-- Actual against expected deaths, and what they cost the net reserve beyond its own release.
-- Grain: segment. A death that leaves a policy in force costs the rise in its reserve.

with listed as (
    select policy_id, count(*) filter (reason = 'deaths') as deaths
    from exits
    where used in ('exit', 'life')
    group by all
),

by_policy as (
    select
        if(in_new, new_segment, old_segment) as segment,
        row_policies::double as policies,
        policies * coalesce(deaths, 0) as deaths,
        coalesce(expected_deaths, 0) as expected_deaths,
        policies * (movement_type = 'surrenders')::int as surrenders,
        coalesce(expected_strain, 0) as expected_strain,
        if(movement_type = 'first_deaths', (new_reserve_exact - now_reserve_exact)::double, coalesce(strain, 0))
            as actual_strain
    from matched
    left join exposure using (number)
    left join listed using (policy_id)
    where in_old
)

select segment, sum(columns(* exclude (segment, policies))::decimal(28, 9)) as '\0'
from by_policy
group by all
order by all
