-- A sample of the previous run's policies, with what time alone should have done to them since.
-- Grain: policy id. The reserve gains the premiums due, loses the annuities due, and otherwise goes on
-- at its policy year's pace. That of an `uneven` policy, which is in months or has a schedule of
-- premiums, keeps no pace: it stays until the term ends, or until `revalued.sql` moves it.

with sampled as (
    select policy_id, contract_id, net_premium, reserve_exact, {% for name in terms %}{{ name }}, {% endfor %}
        (1 {%- if counted %} * coalesce(count, 1){% endif %})::double as copies,
        copies {%- if riders %} * (rider is not true)::int{% endif %} as policies
    from {{ policy_reserves }}
    where status = 'in_force' and hash(policy_id) % {{ stride }} = 0
),

-- A payment due within half a day counts as due today. Months differ in length, so a term in months
-- has ended if the policy has gone and its end is at most a few days ahead.
placed as (
    select
        policy_id,
        copies * sum_insured::double as amount,
        contract.product in [{% for name in uneven_products %}{{ name | literal }}, {% endfor %}]::text[]
            {%- for name in in_months %} or contract.{{ name }} % 12 > 0{% endfor %} as uneven,
        if(
            uneven,
            duration + {{ years }} > {% if in_months %}term_months / 12{% endif %}
                {%- if not in_months %}contract.term{% endif %} - 0.01
                and policy_id not in (select policy_id from sampled_now),
            duration + {{ years }} > contract.term - {{ shift }}
        ) as ended,
        contract.{{ annuity_frequency }} as k,
        if(contract.premium_term = 1, 1, contract.frequency) as premium_k,
        ceil((duration + {{ years }} + {{ shift }}) * k) - ceil((duration + {{ shift }}) * k) as instalments,
        ceil(least(duration + {{ years }} + {{ shift }}, contract.premium_term) * premium_k)
            - ceil(least(duration + {{ shift }}, contract.premium_term) * premium_k) as premiums,
        net_end - net_start - net_due + annuity {%- if survivals %} + survival{% endif %} as pace,
        annuity,
        premium_levels[:greatest(1, least(contract.premium_term, contract.term))] as levels
    from sampled
    join {{ contracts }} as contract using (contract_id)
    left join {{ reserve_factors }} as factors
        on factors.contract_id = sampled.contract_id and factors.policy_year = floor(duration)
    left join (select product, premium_levels from products) as products on products.product = contract.product
)

select
    sampled.*,
    uneven,
    ended,
    levels,
    -policies * ended::int as policies_move,
    -amount * ended::int as sum_insured_move,
    case
        when ended then -reserve_exact::double
        when uneven then 0
        else net_premium::double * premiums / premium_k + amount * ({{ years }} * pace - annuity * instalments / k)
    end as reserve_exact_move
from sampled
join placed using (policy_id)
