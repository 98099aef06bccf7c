-- The mean time to the outgo and to the premiums, in years, weighted by present value.
-- A claim counts with the start of its month.

with discounted as (
    select
        *,
        discount * premiums as income,
        discount * (survival_benefits + expenses + commissions)
            + discount_claims * (death_benefits + surrenders) as outgo
    from cash_flows
)

select
    sum(month * outgo) / nullif(sum(outgo), 0) / 12 as outgo,
    sum(month * income) / nullif(sum(income), 0) / 12 as premiums
from discounted
