-- The best estimate's expected cash flows, not discounted.
-- Grain: year after the valuation date.

select
    month // 12 + 1 as year,
    fsum(premiums order by basis, product, month) as premiums,
    fsum(survival_benefits + death_benefits order by basis, product, month) as benefits,
    fsum(surrenders order by basis, product, month) as surrenders,
    fsum(expenses + commissions order by basis, product, month) as costs
from cash_flows
group by all
order by all
