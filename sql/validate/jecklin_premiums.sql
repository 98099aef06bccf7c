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
            {%- for number in (2, 3, 5, 6, 8, 9) %}
            if(contracts.lives = 3, premium_{{ number }} / premium_exact, 1),
            {%- endfor %}
        ] as ratios
    from contracts
    left join joint_premiums using (contract_id)
    where product = 'endowment' and contracts.lives > 1 and not last_survivor
)

select
    'contract ' || contract_id as subject,
    excess as annuity_excess,
    case
        when not in_domain then 0
        when list_count(ratios) = len(ratios)
            then greatest(list_max(ratios) - 1, 1 - list_min(ratios)) / scale
    end as premium_error
from compared
