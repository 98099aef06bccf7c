-- The best estimate under each scenario, policy by policy, with premiums held.
-- The factors are changes from the best estimate, for the policies that stay after any mass lapse.
-- They also have `lapses_until`, the policy month from which a contract cannot lapse.
-- Grain: scenario, basis, product. The second opinion adds further keys.

with policies as (
    select
        basis,
        product,
        {%- for key in also_by %}
        {{ key }},
        {%- endfor %}
        contract_id,
        policy_month,
        best_estimate,
        row_policies::double as policies,
        {%- if treaties %}
        best_estimate_ceded, original_share, commission_share, risk_share, risk_premium_share,
        {%- endif %}
        sum_insured::double * policies_in_row as insured,
        insured {%- if has_bonus %} + coalesce(bonus, 0)::double * policies_in_row{% endif %} as total,
        first_premium * policies_in_row as charged,
        0 {%- if surrenders %} + coalesce(surrender_value, 0)::double{% endif %} as cash,
        whole_months
    from {{ policies }}
),

valued as (
    select
        basis,
        product,
        {%- for key in also_by %}
        {{ key }},
        {%- endfor %}
        best_estimate,
        whole_months < lapses_until as can_lapse,
        {%- if treaties %}
        best_estimate_ceded,
        charged + insured * computed_premium + policies * computed_per_policy as premium,
        {%- endif %}
        {%- for k, scenario in scenarios.items() %}
        total * total_{{ k }} + insured * insured_{{ k }} + charged * premium_{{ k }}
            + policies * policies_{{ k }} as staying_{{ k }},
        (
            staying_{{ k }} + {{ scenario.share }} * can_lapse::int * (cash - best_estimate::double - staying_{{ k }})
        )::decimal(28, 6) as change_{{ k }},
        {%- if treaties %}
        original_share * (total * total_{{ k }} + insured * surrenders_{{ k }} + premium * refunds_{{ k }})
            - (original_share - commission_share) * premium * premiums_{{ k }}
            + insured * (risk_share * recoveries_{{ k }} - risk_premium_share * risk_premiums_{{ k }})
            as staying_ceded_{{ k }},
        (
            staying_ceded_{{ k }} + {{ scenario.share }} * can_lapse::int
                * (original_share * cash - best_estimate_ceded::double - staying_ceded_{{ k }})
        )::decimal(28, 6) as change_ceded_{{ k }},
        {%- endif %}
        {%- endfor %}
    from policies
    join {{ factors }} using (contract_id, policy_month)
),

summed as (
    select
        basis,
        product,
        {%- for key in also_by %}
        {{ key }},
        {%- endfor %}
        sum(best_estimate) as base,
        {%- if treaties %}
        sum(best_estimate_ceded) as base_ceded,
        {%- endif %}
        [
            {%- for k, scenario in scenarios.items() %}
            {
                'scenario': {{ scenario.name | literal }},
                'change': sum(change_{{ k }}),
                'adverse_change': sum(greatest(change_{{ k }}, 0)),
                {%- if treaties %}
                'change_ceded': sum(change_ceded_{{ k }}),
                {%- endif %}
            },
            {%- endfor %}
        ] as outcomes
    from valued
    group by all
)

select
    scenario,
    basis::text as basis,
    product::text as product,
    {%- for key in also_by %}
    {{ key }},
    {%- endfor %}
    base + change as best_estimate,
    change,
    adverse_change,
    {%- if treaties %}
    base_ceded + change_ceded as best_estimate_ceded,
    change_ceded,
    {%- endif %}
from (select * exclude (outcomes), unnest(outcomes, recursive := true) from summed)
order by all
