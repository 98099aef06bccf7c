-- Every input row with its premiums and reserves, for all of the row's `count` policies.
-- Grain: input row.
--
-- Between anniversaries a reserve is the straight line between its values on either side, plus the
-- premium paid for time still to come, less the annuity and running cost paid likewise.
{% macro reserve(curve, premium=none) -%}
    start_weight * {{ curve }}_start + end_weight * {{ curve }}_end + premium_weight * {{ premium or curve }}_due
    {%- if curve != "expense" %} - annuity_weight * annuity{% endif %}
    {%- if curve in ("expense", "gross") %} - premium_weight * cost{% endif %}
{%- endmacro %}
{%- set booked = "reserve_exact" if booking.reserve == "net" else "reserve_" ~ booking.reserve %}
{%- set floor = {"zero": "0", "surrender_value": "surrender_value"}.get(booking.floor) %}
with weighted as (
    select
        policies.*,
        shape.* exclude ({{ keys | join(", ") }}),
        amount * fraction as end_weight,
        amount - end_weight as start_weight,
        if(policies.on_anniversary, 0, start_weight) as year_weight,
        {%- if "frequency" in given %}
        amount * instalment_ahead as annuity_weight,
        if(yearly_premium, year_weight, annuity_weight) as premium_weight
        {%- else %}
        year_weight as annuity_weight,
        year_weight as premium_weight
        {%- endif %}
    from policies
    join shape_factors as shape on {% for key in keys %}policies.{{ key }} is not distinct from shape.{{ key }}{{ " and " if not loop.last }}{% endfor %}
),

valued as (
    select
        * exclude ({% for kind in kinds if kind not in ("fpt", "expense") %}{{ kind }}_premium, {% endfor %}),
        {%- for kind in kinds if kind not in ("fpt", "expense") %}
        (amount * weighted.{{ kind }}_premium)::{{ amount_type }} as {{ kind }}_premium,
        {%- endfor %}
        {%- for kind in kinds %}
        ({{ reserve(kind) }})::{{ amount_type }} as reserve_{{ "exact" if kind == "net" else kind }},
        {%- endfor %}
        ({{ reserve("f", "net") }})::{{ amount_type }} as reserve_f,
        (premium_weight * net_due)::{{ amount_type }} as unearned_premium
    from weighted
),
{% if surrenders %}
-- An annuity in payment cannot be surrendered. A policy with no premium to come is paid up in full.
surrendered as (
    select
        *,
        greatest(0, {{ reserve("zillmer" if "zillmer" in kinds else "net") }}) * (1 - surrender_deduction) as cash,
        if(annuity > 0, 0 * cash, cash)::{{ amount_type }} as surrender_value,
        case
            when cash is null or status = 'quarantined' then null
            when status <> 'in_force' then 0
            when policy_year + (yearly_premium and not on_anniversary)::int >= contract.premium_term then amount
            else least(amount, coalesce(
                cash / nullif((1 - fraction) * paid_up_price_start + fraction * paid_up_price_end, 0), 0
            ))
        end::{{ amount_type }} as paid_up_sum
    from valued
),
{% endif %}
booked as (
    select
        *,
        {%- if floor %}
        if({{ booked }} < {{ floor }}, {{ floor }}, {{ booked }})::{{ amount_type }} as reserve_booked
        {%- else %}
        {{ booked }} as reserve_booked
        {%- endif %}
    from {{ "surrendered" if surrenders else "valued" }}
)

select
    policy_id,
    status,
    basis_name as basis,
    {%- for name in columns if name not in ("policy_id", "basis") and (name in given or name in keys or name in ("duration", "term")) %}
    {{ name }},
    {%- endfor %}
    issue_year,
    net_premium,
    reserve_exact,
    unearned_premium,
    reserve_f,
    reserve_fpt,
    {%- if "gross" in kinds %}
    zillmer_premium,
    gross_premium,
    reserve_zillmer,
    reserve_expense,
    reserve_gross,
    {%- endif %}
    {%- if surrenders %}
    if(status = 'quarantined', null, surrender_value) as surrender_value,
    paid_up_sum,
    {%- endif %}
    reserve_booked,
    if(reserve_booked = {{ booked }}, 0::{{ amount_type }}, (reserve_booked - {{ booked }})::{{ amount_type }}) as floor_addition,
    contract_id,
    {{ label | literal }}::{{ [label] | enum }} as input_file,
    input_row,
    {%- for name, column in carried.items() %}
    {{ column }} as {{ name | name }},
    {%- endfor %}
from booked
{{ "order by input_row" if ordered }}
