-- The sums that valuation needs. They are exact decimals, so partitions merge in any order.
-- Grain: contract, policy year.

with in_force as (
    select
        *,
        if(on_anniversary, 0, sum_insured - weight_end) as year_ahead,
        if(contract.frequency = 1, year_ahead, instalment_ahead) as period_ahead,
        contract.{{ single_premium }} as single_premium
    from policy_classes
    join numbered_contracts using (contract)
    where status = 'in_force'
)

select
    contract_id,
    policy_year,
    min(first_row) as first_row,
    sum(input_rows)::bigint as input_rows,
    sum(policies)::{{ count_type }} as policies,
    max(largest_amount) as largest_amount,
    sum(sum_insured - weight_end) as weight_start,
    sum(weight_end) as weight_end,
    sum(if(on_anniversary, sum_insured, 0)) as weight_today,
    sum(if(single_premium, year_ahead, period_ahead)) as premium_ahead,
    sum({% if has_annuity_frequency %}annuity{% endif %}{% if not has_annuity_frequency %}period{% endif %}_ahead)
        as annuity_ahead,
    {%- for name in summed_amounts %}
    sum({{ name }}_total - {{ name }}_end) as {{ name }}_weight_start,
    sum({{ name }}_end) as {{ name }}_weight_end,
    sum(if(on_anniversary, {{ name }}_total, 0)) as {{ name }}_weight_today,
    sum(if(single_premium, if(on_anniversary, 0, {{ name }}_total - {{ name }}_end), {{ name }}_ahead))
        as {{ name }}_premium_ahead,
    sum({{ name }}{% if has_annuity_frequency %}_annuity{% endif %}_ahead) as {{ name }}_annuity_ahead,
    {%- endfor %}
from in_force
group by all
order by contract_id, policy_year
