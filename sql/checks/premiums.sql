-- The premiums charged as a multiple of the computed ones, where both are known.
-- Grain: product, frequency. Fewer than ten rows are no evidence, unless they are most of their product's.

with compared as (
    select
        product::text as product,
        coalesce({% if has_frequency %}frequency, {% endif %}1) as frequency,
        count(*) as input_rows,
        -- At this year's level, where the premiums vary by year.
        sum(premium::decimal(28, 6) * {{ count }})::double - sum(premium_gap)::double as computed,
        {% if loaded %}sum(gross_premium) > sum(net_premium){% endif %}{% if not loaded %}false{% endif %} as loaded,
        sum(premium_gap)::double as gap
    from {{ policies }}
    where status = 'in_force' and premium_gap is not null
    group by all
)

select product, frequency, 1 + gap / computed as multiple, loaded
from compared
where computed > 0.001
qualify input_rows >= 10 or 2 * input_rows >= sum(input_rows) over (partition by product)
order by all
