-- One pass over the policies' results, from which the summary and the audits are taken.
-- Grain: status, basis, product, year of issue.
{% set counted = "count" in given %}
{%- set booked = "reserve_exact" if booking.reserve == "net" else "reserve_" ~ booking.reserve %}
{%- set floored = {"none": booked, "zero": "greatest(" ~ booked ~ ", 0)", "surrender_value": "greatest(" ~ booked ~ ", surrender_value)"}[booking.floor] %}
select
    status,
    basis,
    product,
    issue_year,
    min(input_row) as first_row,
    count(*) as input_rows,
    sum({{ "coalesce(count, 1)" if counted else "1" }})::bigint as policies,
    coalesce(sum(sum_insured {{- "::decimal(28, 6) * coalesce(count, 1)" if counted }}), 0) as sum_insured,
    {%- for amount in amounts %}
    sum({{ amount }}) as {{ amount }},
    {%- endfor %}
    {%- if "surrender_value" in amounts %}
    sum(greatest(0, {{ "reserve_zillmer" if "reserve_zillmer" in amounts else "reserve_exact" }}))
        filter (product <> 'annuity' or duration < {{ "coalesce(deferral, 0)" if "deferral" in given else 0 }}) as surrenderable,
    count(*) filter (not coalesce(
        paid_up_sum::double between 0 and sum_insured::double * {{ "coalesce(count, 1)" if counted else 1 }} * (1 + 1e-12),
        false
    )) as odd_paid_up_sums,
    {%- endif %}
    min(sum_insured) as least_sum,
    sum(abs(reserve_exact)) as reserve_absolute,
    count(*) filter ({% for amount in amounts if amount not in ("surrender_value", "paid_up_sum") %}{{ amount }} is null{{ " or " if not loop.last }}{% endfor %}) as rows_without_amounts,
    -- Subtracting decimals is slow, so it is done only where something differs.
    max(if(reserve_booked = {{ floored }}, 0, abs(reserve_booked - {{ floored }})::double)) as booking_error,
    max(if(
        reserve_booked = {{ booked }} and floor_addition = 0, 0, abs(reserve_booked - floor_addition - {{ booked }})::double
    )) as floor_error
from policy_reserves
group by all
