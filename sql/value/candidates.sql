-- The rows that model points may be chosen from: a repeatable sample that leans to large rows, and
-- has some of each basis and product, and of each product in each policy year.
-- Grain: input row.
--
-- Every row draws a waiting time that is shorter the larger it is, and the first to arrive are taken.

with in_force as (
    select
        policy_id,
        basis,
        product,
        floor(duration) as policy_year,
        (pv_benefits + pv_surrenders + pv_expenses + pv_commissions + pv_premiums + abs(reserve_booked))::double
            as size
    from {{ policies }}
    where status = 'in_force' and {{ count }} > 0
),

drawn as (
    select *, -ln((hash(policy_id) % 1000000007 + 1) / 1000000008) / sqrt(1 + size) as wait from in_force
),

firsts as (
    select unnest(min((wait, policy_id), {{ most }})) as first from drawn
    union
    select unnest(min((wait, policy_id), 5)) from drawn group by basis, product
    union
    select unnest(min((wait, policy_id), 2)) from drawn group by product, policy_year
)

select
    policy_id,
    basis::text as basis,
    product::text as product,
    contract_id::bigint as contract_id,
    policy_month::bigint as policy_month,
    floor(duration)::bigint as policy_year,
    {{ count }}::double as policies_in_row,
    row_policies::double as policies,
    sum_insured::double * policies_in_row as sum_insured,
    0::double {%- if has_bonus %} + coalesce(bonus, 0)::double * policies_in_row{% endif %} as bonus,
    first_premium * policies_in_row as premium,
    {%- for name in amounts %}
    {{ name }}::double as {{ name }},
    {%- endfor %}
from {{ rows_in_force }}
where policy_id in (select first[2] from firsts)
order by contract_id, policy_month, policy_id
