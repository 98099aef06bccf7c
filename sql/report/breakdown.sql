-- The policies in force by product or by basis.

select
    {{ name }} as name,
    sum(columns([
        'policies', 'sum_insured', 'premium_in_force', 'unearned_premium', 'reserve_exact', 'reserve_booked'
    ])) as '\0'
from summary
group by all
order by reserve_exact desc, name
