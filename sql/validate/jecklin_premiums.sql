-- Jecklin's annuities and premiums against the exact ones.
-- Grain: first-death endowment on two or three lives.

with compared as (
    select
        contract_id,
        in_domain,
        second_order + 1e-9 as scale,  -- with no mortality, rounding is all that is left
        annuity_exact / annuity_product - 1 as excess,
        [
            annuity_product / annuity_exact, annuity_sum / annuity_exact,
            single_premium_product / single_premium_exact, single_premium_sum / single_premium_exact,
            premium_product / premium_exact, premium_sum / premium_exact,
            if(contracts.lives = 3, premium_2 / premium_exact, 1),
            if(contracts.lives = 3, premium_3 / premium_exact, 1),
            if(contracts.lives = 3, premium_5 / premium_exact, 1),
            if(contracts.lives = 3, premium_6 / premium_exact, 1),
            if(contracts.lives = 3, premium_8 / premium_exact, 1),
            if(contracts.lives = 3, premium_9 / premium_exact, 1)
        ] as ratios
    from contracts
    join products using (product)
    join bases using (basis)
    left join joint_premiums using (contract_id)
    where is_endowment and not priced and contracts.lives > 1 and not last_survivor
        {%- if in_months %} and term_months % 12 = 0 and premium_months % 12 = 0{% endif %}
        {%- if has_benefit_rate %} and benefit_rate is null{% endif %}
)

select
    'contract ' || contract_id as subject,
    excess as annuity_excess,
    case
        when list_count(ratios) = len(ratios)
            then greatest(list_max(ratios) - 1, 1 - list_min(ratios)) / scale
    end as premium_error,
    in_domain
from compared
