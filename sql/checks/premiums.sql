-- The premiums charged as a multiple of the computed ones, where both are known.
-- Both are this year's, whereas the published premiums are the first year's.
-- Grain: product, frequency. Fewer than ten rows are no evidence, unless they are most of their product's.

with compared as (
    select
        product::text as product,
        coalesce({% if has_frequency %}frequency, {% endif %}1) as frequency,
        count(*) as input_rows,
        sum({% if loaded %}gross{% endif %}{% if not loaded %}net{% endif %}_premium)::double as first_year,
        sum(net_premium)::double as net,
        sum(premium::decimal(28, 6) * {{ row_count }})::double as charged,
        sum(premium_gap)::double as gap
    from {{ policies }}
    where status = 'in_force' and premium_gap is not null
    group by all
)

select product, frequency, charged / (charged - gap) as multiple, first_year > net as loaded
from compared
where first_year > 0 and charged > gap
qualify input_rows >= 10 or 2 * input_rows >= sum(input_rows) over (partition by product)
order by all
