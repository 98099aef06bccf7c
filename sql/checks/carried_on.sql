-- A sample of the previous run's policies, with what time alone should have done to them since.
-- Grain: policy id. The reserve gains the premiums due, loses the annuities due, and otherwise goes on
-- at its policy year's pace.

with sampled as (
    select policy_id, contract_id, net_premium, reserve_exact, {% for name in terms %}{{ name }}, {% endfor %}
        (1 {%- if counted %} * coalesce(count, 1){% endif %})::double as copies,
        copies {%- if riders %} * (rider is not true)::int{% endif %} as policies
    from {{ policy_reserves }}
    where status = 'in_force' and hash(policy_id) % {{ stride }} = 0
),

-- A payment due within half a day counts as due today.
placed as (
    select
        policy_id,
        copies * sum_insured::double as amount,
        duration + {{ years }} > contract.term - {{ shift }} as ended,
        contract.frequency as k,
        if(contract.premium_term = 1, 1, k) as premium_k,
        ceil((duration + {{ years }} + {{ shift }}) * k) - ceil((duration + {{ shift }}) * k) as instalments,
        ceil(least(duration + {{ years }} + {{ shift }}, contract.premium_term) * premium_k)
            - ceil(least(duration + {{ shift }}, contract.premium_term) * premium_k) as premiums,
        net_end - net_start - net_due + annuity {%- if survivals %} + survival{% endif %} as pace,
        annuity
    from sampled
    join {{ contracts }} as contract using (contract_id)
    join {{ reserve_factors }} as factors
        on factors.contract_id = sampled.contract_id and factors.policy_year = floor(duration)
)

select
    sampled.*,
    ended,
    -policies * ended::int as policies_move,
    -amount * ended::int as sum_insured_move,
    case
        when ended then -reserve_exact::double
        else net_premium::double * premiums / premium_k + amount * ({{ years }} * pace - annuity * instalments / k)
    end as reserve_exact_move
from sampled
join placed using (policy_id)
