-- The sample's ordinary entries and exits, which may move a small product by any share.
-- Grain: basis and product. An entry has a new id and was issued since the previous run, or up to a quarter
-- before it. Exits count where there are one or two. No row counts for more than ten average ones.

with entries as (
    select
        basis::text as basis,
        product::text as product,
        (1 {%- if counted_now %} * coalesce(count, 1){% endif %})::double as copies,
        copies {%- if riders_now %} * (rider is not true)::int{% endif %} as policies,
        copies * sum_insured::double as sum_insured,
        abs(reserve_exact)::double as reserve_exact
    from sampled_now
    anti join carried_on using (policy_id)
    where duration < {{ years }} + 0.25
),

exits as (
    select
        basis::text as basis,
        product::text as product,
        copies,
        policies,
        copies * sum_insured::double as sum_insured,
        abs(reserve_exact + reserve_exact_move)::double as reserve_exact
    from carried_on
    anti join sampled_now using (policy_id)
    where not ended and {{ exits_are_ordinary }}
    qualify {{ stride }} * count(*) over (partition by basis, product) <= 2
),

largest as (
    select
        10 * avg(policies::decimal(38, 6)) as policies,
        10 * avg((copies * sum_insured::double)::decimal(38, 6)) as sum_insured,
        10 * avg(abs(reserve_exact)) as reserve_exact
    from carried_on
),

moved as (
    select *, true as entered from entries
    union all
    select *, false as entered from exits
)

select
    basis,
    product,
    {%- for name in figures %}
    {{ stride }} * sum(least(moved.{{ name }}, largest.{{ name }})::decimal(38, 6)) filter (entered)::double
        as {{ name }}_entered,
    {{ stride }} * sum(least(moved.{{ name }}, largest.{{ name }})::decimal(38, 6)) filter (not entered)::double
        as {{ name }}_left,
    {%- endfor %}
from moved, largest
group by all
