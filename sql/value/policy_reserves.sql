-- Every input row with its premiums and reserves, for all of the row's `count` policies.
-- Grain: input row.
--
-- Between anniversaries a reserve is the straight line between its values on either side, plus the
-- premium paid for time still to come, less the benefits and running cost paid likewise.

with {% if has_unvalued -%}
-- A row that has left or has a given reserve has no amount to value, and may have no date.
policies as (
    select
        * replace (
            if(is_given or has_left, 0, amount) as amount,
            if(is_given or has_left, 0, fraction) as fraction,
            if(is_given or has_left, 0, instalment_ahead) as instalment_ahead
        )
    from main.policies
),

{% endif -%}
weighted as (
    select
        policies.*,
        policy_class.* exclude ({% for key in keys %}{{ key }}, {% endfor %}),
        {%- if projected %}
        best.* exclude (contract_id, policy_month),
        {%- endif %}
        amount * fraction as end_weight,
        amount - end_weight as start_weight,
        if(policies.on_anniversary, 0, start_weight) as year_weight,
        if(k = 1, year_weight, amount * instalment_ahead) as annuity_weight,
        if(single_premium, year_weight, annuity_weight) as premium_weight,
        if(policies.on_anniversary, 0, 1 - fraction) as year_ahead,
        -- A survival benefit is paid like a yearly annuity.
        {%- if not survivals %}
        0 as survival,
        {%- endif %}
        annuity_weight * annuity + year_weight * survival as benefits_paid
    from policies
    join class_factors as policy_class on true
        {%- for key in keys %}
        and policies.{{ key }} is not distinct from policy_class.{{ key }}
        {%- endfor %}
    {%- if projected %}
    left join best_factors as best using (contract_id, policy_month)
    {%- endif %}
),

valued as (
    select
        *,
        start_weight * net_start + end_weight * net_end
            + premium_weight * net_due - benefits_paid as net,
        start_weight * f_start + end_weight * f_end
            + premium_weight * net_due - benefits_paid as own_hyperbola,
        start_weight * fpt_start + end_weight * fpt_end
            + premium_weight * fpt_due - benefits_paid as fpt,
        {%- if expenses %}
        start_weight * zillmer_start + end_weight * zillmer_end
            + premium_weight * zillmer_due - benefits_paid as zillmer,
        start_weight * expense_start + end_weight * expense_end
            + premium_weight * expense_due - premium_weight * cost as expense,
        start_weight * gross_start + end_weight * gross_end
            + premium_weight * gross_due - benefits_paid - premium_weight * cost as gross,
        {%- endif %}
        {%- if has_premium %}
        start_weight * actual_start + end_weight * actual_end
            + premium_weight * actual_due - benefits_paid - premium_weight * cost
            + premium_amount * (
                (1 - fraction) * charged_start + fraction * charged_end
                + if(single_premium, year_ahead, instalment_ahead) * charged_due
            ) as actual,
        {%- endif %}
        {%- if has_bonus %}
        instalment_ahead * annuity + year_ahead * survival as bonus_paid,
        bonus_amount * ((1 - fraction) * bonus_start + fraction * bonus_end - bonus_paid) as bonus_value,
        {%- endif %}
        {%- if surrenders %}
        -- Guaranteed values are those of the pricing basis. Nothing is deducted from what is due today.
        if(on_anniversary, survival, 0) as due_today,
        start_weight * {{ surrendered }}_start + end_weight * {{ surrendered }}_end
            + premium_weight * {{ surrendered }}_due - benefits_paid as guaranteed,
        amount * due_today + greatest(0, guaranteed - amount * due_today) * surrender_share as cash,
        {%- if has_bonus %}
        (1 - fraction) * {{ bonus_surrendered }}_start + fraction * {{ bonus_surrendered }}_end
            - bonus_paid as bonus_guaranteed,
        bonus_amount * (due_today + greatest(0, bonus_guaranteed - due_today) * surrender_share) as bonus_cash,
        {%- endif %}
        (1 - fraction) * paid_up_price_start + fraction * paid_up_price_end - year_ahead * survival as paid_up_price,
        {%- endif %}
        {%- if reference_curves %}
        -- V* less the reserve. Payments in advance are the same in both.
        start_weight * reference_start + end_weight * reference_end
            {%- if has_bonus %}
            + bonus_amount * ((1 - fraction) * reference_bonus_start + fraction * reference_bonus_end)
            {%- endif %}
            {%- if books_actual %}
            + premium_amount * ((1 - fraction) * reference_charged_start + fraction * reference_charged_end)
            {%- endif %} as rise,
        {%- endif %}
        premium_years_left < 1
            or premium_years_left = 1 and if(single_premium, not on_anniversary, year_paid) as fully_paid,
        -- No premium is due in this policy year if the premium term is over or the payer has died.
        {{ gross }}_due <> 0 {%- if has_premium %} or charged_due <> 0{% endif %} as paying,
        coalesce({% if has_premium %}if(charged, premium_amount, null), {% endif %}amount * {{ gross }}_premium)
            as premium_paid,
        {%- if projected %}
        amount {%- if has_bonus %} + bonus_amount{% endif %} as total_amount,
        if(unvalued, null, 0) as nothing,
        {%- endif %}
    from weighted
),

rounded as (
    select
        policy_id,
        status,
        basis_name as basis,
        {%- for name in terms %}
        {{ name }},
        {%- endfor %}
        {%- for name in converted %}
        original_{{ name }},
        {%- endfor %}
        {%- if converted %}
        exchange_rate,
        {%- endif %}
        {%- if has_share %}
        input_ceded_share,
        {%- endif %}
        {%- if treaties %}
        if(status in ('in_force', 'given'), nullif(concat_ws(', '
            {%- for treaty in treaties -%}
            , if(covers_{{ treaty.number }}, {{ treaty.name | literal }}, null)
            {%- endfor -%}
        ), ''), null) as treaties,
        if(unvalued, null, (status in ('in_force', 'given'))::int * (original_share + risk_share)) as ceded_share,
        {%- endif %}
        issue_year,
        {%- if projected %}
        if(status = 'in_force', policy_month, null) as policy_month,
        {%- endif %}
        (amount * valued.net_premium)::{{ money }} as net_premium,
        net::{{ money }} as reserve_exact,
        if(single_premium, 0, premium_weight * net_due)::{{ money }} as unearned_premium,
        case
            when unvalued then null
            when paying and not single_premium then premium_paid
            else 0
        end::{{ money }} as premium_in_force,
        own_hyperbola::{{ money }} as reserve_f,
        fpt::{{ money }} as reserve_fpt,
        {%- if expenses %}
        (amount * valued.zillmer_premium)::{{ money }} as zillmer_premium,
        (amount * valued.gross_premium)::{{ money }} as gross_premium,
        zillmer::{{ money }} as reserve_zillmer,
        expense::{{ money }} as reserve_expense,
        gross::{{ money }} as reserve_gross,
        {%- endif %}
        {%- if has_premium %}
        actual::{{ money }} as reserve_actual,
        case
            when unvalued then null
            when status <> 'in_force' then 0
            when premium_amount = 0 and (fully_paid or not paying) then null
            when charged and premium_years > 0 then premium_amount - amount * valued.{{ gross }}_premium
        end::{{ money }} as premium_gap,
        case
            when unvalued then null
            when not single_premium and paying then coalesce(premium_gap, 0)
            else 0
        end::{{ money }} as premium_gap_in_force,
        {%- endif %}
        {%- if has_bonus %}
        bonus_value::{{ money }} as reserve_bonus,
        {%- endif %}
        {%- if surrenders %}
        case
            when cash is null or unvalued then null
            when cannot_surrender then 0
            else cash {%- if has_bonus %} + bonus_cash{% endif %}
        end::{{ money }} as surrender_value,
        case
            when cash is null or unvalued then null
            when status <> 'in_force' then 0
            when fully_paid then amount
            else least(amount, coalesce(cash / nullif(paid_up_price, 0), 0))
        end::{{ money }} as paid_up_sum,
        {%- endif %}
        {%- if projected %}
        coalesce(premium_paid * unit_premiums, nothing)::{{ money }} as pv_premiums,
        coalesce(total_amount * unit_benefits + premium_paid * unit_refunds, nothing)::{{ money }} as pv_benefits,
        coalesce(amount * unit_surrenders + total_amount * unit_bonus_surrenders, nothing)::{{ money }}
            as pv_surrenders,
        coalesce(policies::double * unit_maintenance + premium_paid * unit_premium_costs, nothing)::{{ money }}
            as pv_expenses,
        coalesce(premium_paid * unit_commissions, nothing)::{{ money }} as pv_commissions,
        (pv_benefits + pv_surrenders + pv_expenses + pv_commissions - pv_premiums)::{{ money }} as best_estimate,
        {%- endif %}
        contract_id,
        input_row,
        {%- for column in carried.values() %}
        {{ column }},
        {%- endfor %}
        -- These serve only the last step.
        {%- if has_given %}
        if(unvalued, null, if(status = 'given', given_reserve, 0))::{{ money }} as unpublished_given,
        {%- endif %}
        {%- if reference_curves %}
        rise::{{ money }} as unpublished_rise,
        {%- endif %}
        {%- if treaties %}
        original_share as unpublished_share,
        {%- if projected %}
        (
            original_share * (pv_benefits + pv_surrenders - pv_premiums)::double
            + commission_share * pv_premiums::double
            + coalesce(amount * (risk_share * unit_recoveries - risk_premium_share * unit_risk_premiums), 0)
        )::{{ money }} as unpublished_estimate,
        {%- endif %}
        {%- endif %}
    from valued
),

chosen as (
    select
        *,
        {{ booked }} {%- if has_bonus %} + reserve_bonus{% endif %} as chosen,
        if(chosen < {{ floor }}, {{ floor }}, chosen)::{{ money }} as floored
    from rounded
),

booked as (
    select
        *,
        {%- if reference_curves %}
        if(chosen + unpublished_rise < floored, 0, chosen + unpublished_rise - floored)::{{ money }}
            as reserve_interest,
        {%- endif %}
        (
            floored
            {%- if reference_curves %} + reserve_interest{% endif %}
            {%- if has_given %} + unpublished_given{% endif %}
        )::{{ money }} as reserve_booked
    from chosen
)

select
    rounded.* exclude (
        {%- if has_given %}unpublished_given, {% endif %}
        {%- if reference_curves %}unpublished_rise, {% endif %}
        {%- if treaties %}unpublished_share, {% if projected %}unpublished_estimate, {% endif %}{% endif -%}
        chosen, floored, contract_id, input_row {%- for column in carried.values() %}, {{ column }}{% endfor -%}
    ),
    if(floored = chosen, 0::{{ money }}, (floored - chosen)::{{ money }}) as floor_addition,
    {%- if has_given %}
    unpublished_given as reserve_given,
    {%- endif %}
    {%- if treaties %}
    (unpublished_share * reserve_booked::double)::{{ money }} as reserve_ceded,
    (reserve_booked - reserve_ceded)::{{ money }} as reserve_retained,
    {%- if projected %}
    unpublished_estimate as best_estimate_ceded,
    (best_estimate - best_estimate_ceded)::{{ money }} as best_estimate_retained,
    {%- endif %}
    {%- endif %}
    contract_id,
    ([{% for label in labels %}{{ label | literal }}, {% endfor %}]::{{ labels | enum }}[])[
        1 {%- if bundled %} + rounded.input_row // {{ stride }}{% endif %}
    ] as input_file,
    rounded.input_row {%- if bundled %} % {{ stride }}{% endif %} as input_row,
    {%- for name, column in carried.items() %}
    rounded.{{ column }} as {{ name | name }},
    {%- endfor %}
from booked as rounded
{%- if ordered %}
order by rounded.input_row
{%- endif %}
