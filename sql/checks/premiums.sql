-- The premiums charged as a multiple of the computed ones, where both are known.
-- Grain: product, frequency. Fewer than ten rows are no evidence, unless they are most of their product's.

with compared as (
    select
        product::text as product,
        coalesce({% if has_frequency %}frequency, {% endif %}1) as frequency,
        count(*) as input_rows,
        sum({% if loaded %}gross{% endif %}{% if not loaded %}net{% endif %}_premium)::double as computed,
        sum(net_premium)::double as net,
        sum(premium_gap)::double as gap
    from {{ policies }}
    where status = 'in_force' and premium_gap is not null
    group by all
)

select product, frequency, 1 + gap / computed as multiple, computed > net as loaded
from compared
where computed > 0
qualify input_rows >= 10 or 2 * input_rows >= sum(input_rows) over (partition by product)
order by all
