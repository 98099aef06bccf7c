-- The mean time to the outgo and to the premiums, in years, weighted by present value.
-- A claim counts with the start of its month.

with discounted as (
    select
        month,
        fsum(discount * premiums order by basis, product) as income,
        fsum(
            discount * (survival_benefits + expenses + commissions) + discount_claims * (death_benefits + surrenders)
            order by basis, product
        ) as outgo
    from cash_flows
    group by month
)

select
    fsum(month * outgo order by month) / nullif(fsum(outgo order by month), 0) / 12 as outgo,
    fsum(month * income order by month) / nullif(fsum(income order by month), 0) / 12 as premiums
from discounted
