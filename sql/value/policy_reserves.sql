-- Every input row with its premiums and reserves, for all of the row's `count` policies.
-- Grain: input row.
--
-- Between anniversaries a reserve is the straight line between its values on either side, plus the
-- premium paid for time still to come, less the annuity and running cost paid likewise.

with weighted as (
    select
        policies.*,
        shape.* exclude ({% for key in keys %}{{ key }}, {% endfor %}),
        amount * fraction as end_weight,
        amount - end_weight as start_weight,
        if(policies.on_anniversary, 0, start_weight) as year_weight,
        if(k = 1, year_weight, amount * instalment_ahead) as annuity_weight,
        if(single_premium, year_weight, annuity_weight) as premium_weight
    from policies
    join shape_factors as shape on true
        {%- for key in keys %}
        and policies.{{ key }} is not distinct from shape.{{ key }}
        {%- endfor %}
),

valued as (
    select
        *,
        start_weight * net_start + end_weight * net_end
            + premium_weight * net_due - annuity_weight * annuity as net,
        start_weight * f_start + end_weight * f_end
            + premium_weight * net_due - annuity_weight * annuity as own_hyperbola,
        start_weight * fpt_start + end_weight * fpt_end
            + premium_weight * fpt_due - annuity_weight * annuity as fpt,
        {%- if expenses %}
        start_weight * zillmer_start + end_weight * zillmer_end
            + premium_weight * zillmer_due - annuity_weight * annuity as zillmer,
        start_weight * expense_start + end_weight * expense_end
            + premium_weight * expense_due - premium_weight * cost as expense,
        start_weight * gross_start + end_weight * gross_end
            + premium_weight * gross_due - annuity_weight * annuity - premium_weight * cost as gross,
        {%- endif %}
        {%- if surrenders %}
        greatest(0, {{ surrendered }}) * surrender_share as cash,
        (1 - fraction) * paid_up_price_start + fraction * paid_up_price_end as paid_up_price,
        premium_years_left < 1
            or premium_years_left = 1 and if(single_premium, not on_anniversary, year_paid) as fully_paid,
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
        issue_year,
        (amount * valued.net_premium)::{{ money }} as net_premium,
        net::{{ money }} as reserve_exact,
        (premium_weight * net_due)::{{ money }} as unearned_premium,
        own_hyperbola::{{ money }} as reserve_f,
        fpt::{{ money }} as reserve_fpt,
        {%- if expenses %}
        (amount * valued.zillmer_premium)::{{ money }} as zillmer_premium,
        (amount * valued.gross_premium)::{{ money }} as gross_premium,
        zillmer::{{ money }} as reserve_zillmer,
        expense::{{ money }} as reserve_expense,
        gross::{{ money }} as reserve_gross,
        {%- endif %}
        {%- if surrenders %}
        case
            when cash is null or unvalued then null
            when annuity > 0 then 0  -- an annuity in payment cannot be surrendered
            else cash
        end::{{ money }} as surrender_value,
        case
            when cash is null or unvalued then null
            when status <> 'in_force' then 0
            when fully_paid then amount
            else least(amount, coalesce(cash / nullif(paid_up_price, 0), 0))
        end::{{ money }} as paid_up_sum,
        {%- endif %}
        contract_id,
        input_row,
        {%- for column in carried.values() %}
        {{ column }},
        {%- endfor %}
    from valued
)

select
    rounded.* exclude (contract_id, input_row {%- for column in carried.values() %}, {{ column }}{% endfor %}),
    if({{ booked }} < {{ floor }}, {{ floor }}, {{ booked }})::{{ money }} as reserve_booked,
    if(reserve_booked = {{ booked }}, 0::{{ money }}, (reserve_booked - {{ booked }})::{{ money }}) as floor_addition,
    contract_id,
    {{ label | literal }}::{{ labels | enum }} as input_file,
    input_row,
    {%- for name, column in carried.items() %}
    rounded.{{ column }} as {{ name | name }},
    {%- endfor %}
from rounded
{%- if ordered %}
order by input_row
{%- endif %}
