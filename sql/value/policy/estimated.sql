-- The best estimate, from the present values per unit that the projection found.
-- Grain: input row.

select
    *,
    amount {%- if has_bonus %} + bonus_amount{% endif %} as total_amount,
    if(unvalued, null, 0) as nothing,
    coalesce(premium_paid * unit_premiums, nothing)::{{ money }} as pv_premiums,
    coalesce(total_amount * unit_benefits + premium_paid * unit_refunds, nothing)::{{ money }} as pv_benefits,
    coalesce(amount * unit_surrenders + total_amount * unit_bonus_surrenders, nothing)::{{ money }} as pv_surrenders,
    coalesce(policies::double * unit_maintenance + premium_paid * unit_premium_costs, nothing)::{{ money }}
        as pv_expenses,
    coalesce(premium_paid * unit_commissions, nothing)::{{ money }} as pv_commissions,
    (pv_benefits + pv_surrenders + pv_expenses + pv_commissions - pv_premiums)::{{ money }} as best_estimate
from {{ previous }}
left join best_factors using (contract_id, policy_month)
