-- The previous run's totals, what time should have made of them, and this run's, with the turnover.
-- Grain: basis and product; and with both null, the whole book.
-- Rows with a given reserve may lack a basis or a product, and are then left out.
-- Short contracts in months run off quickly. New business may have `replaced` that much of them.

with before as (
    select basis, product, sum(columns({{ figures }}))::double as '\0' from {{ summary }}
    where basis is not null and product is not null
    group by all
),

now as (
    select basis, product, sum(columns({{ figures }}))::double as '\0' from summary
    where basis is not null and product is not null
    group by all
),

sample as (
    select
        basis::text as basis,
        product::text as product,
        count(*) as sampled,
        sum(policies::decimal(38, 9))::double as policies,
        sum((copies * sum_insured::double)::decimal(38, 6))::double as sum_insured,
        sum(abs(reserve_exact))::double as reserve_absolute,
        -sum(columns('(.*)_move$')::decimal(38, 6)) filter (uneven)::double as '\1_run_off',
        sum(columns('_move$')::decimal(38, 6))::double as '\0'
    from carried_on
    group by all
),

lines as (
    select
        basis,
        product,
        coalesce(sampled, 0) as sampled,
        coalesce(before.policies / nullif(sample.policies, 0), before.sum_insured / nullif(sample.sum_insured, 0), 0)
            as scale,
        {%- for name in figures %}
        coalesce(before.{{ name }}, 0) as {{ name }}_before,
        {{ name }}_before + coalesce(scale * {{ name }}_move, 0) as {{ name }}_expected,
        coalesce(now.{{ name }}, 0) as {{ name }}_now,
        coalesce({{ name }}_entered, 0) as {{ name }}_entered,
        coalesce({{ name }}_left, 0) as {{ name }}_left,
        least(coalesce({{ name }}_entered, 0), greatest(scale * {{ name }}_run_off, 0)) as {{ name }}_replaced,
        {%- endfor %}
        -- Reserves of either sign, or those of young term cover, may add up to nearly nothing.
        coalesce(scale * reserve_absolute, 0) + 0.002 * sum_insured_before as reserve_size
    from before
    full join now using (basis, product)
    left join sample using (basis, product)
    left join turnover using (basis, product)
)

select basis, product, sum(columns(* exclude (basis, product, scale)) order by basis, product) as '\0'
from lines
group by grouping sets ((), (basis, product))
order by basis is not null, sum(reserve_size order by basis, product) desc, basis, product
