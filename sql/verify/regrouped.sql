-- Whether stored groups and hyperbolas hold the same reserves as today's, only grouped otherwise.
-- The last digit of a flat curve decides the sign of its slope, and so its group.

with stored as (
    select basis, duration, sum(columns('^(policies|reserve_.*)$')) as '\0' from ({{ groups }}) group by all
),

again as (
    select basis, duration, sum(columns('^(policies|reserve_.*)$')) as '\0' from group_reserves group by all
),

groups as (
    select
        stored.policies = again.policies
            and abs(stored.reserve_exact - again.reserve_exact) <= {{ book }}
            and stored.reserve_exact between stored.reserve_f_lower and stored.reserve_f_upper
            and stored.reserve_f between again.reserve_f_lower and again.reserve_f_upper as alike
    from stored
    full join again using (basis, duration)
),

entries as (
    select
        abs(stored.weight - again.weight) <= {{ book }}
            and abs(stored.approximate - again.approximate) <= 1e-9 * (1 + abs(again.approximate)) as alike
    from ({{ hyperbolas }}) as stored
    full join hyperbolas as again using (contract_id, policy_year, anniversary, share)
)

select count(*) = 0 from (from groups union all from entries) where alike is not true
