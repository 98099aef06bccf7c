-- Each treaty's business: the rows that it takes a share of, gross, ceded to it, and finally retained.
-- Grain: treaty, basis, product.

with policies as (
    select
        rows.*,
        coalesce(sum_insured::double, 0) * {{ count }}::double as insured,
        {%- if projected %}
        coalesce(unit_recoveries, 0) as unit_recoveries,
        coalesce(unit_risk_premiums, 0) as unit_risk_premiums,
        {%- endif %}
    from {{ policies }} as rows
    {%- if projected %}
    left join {{ factors }} using (contract_id, policy_month)
    {%- endif %}
    where treaties is not null and {{ where }}
),

summed as (
    select
        basis::text as basis,
        product::text as product,
        [
            {%- for treaty in treaties %}
            {
                'treaty': {{ treaty.name | literal }},
                'input_rows': count(*) filter (share_{{ treaty.number }} > 0),
                'policies': (sum(row_policies) filter (share_{{ treaty.number }} > 0))::{{ count_type }},
                'sum_insured': sum(insured::decimal(28, 6)) filter (share_{{ treaty.number }} > 0),
                'sum_ceded': sum((share_{{ treaty.number }} * insured)::decimal(28, 6)),
                'reserve_booked': sum(reserve_booked) filter (share_{{ treaty.number }} > 0),
                {%- if has_given %}
                'reserve_given': sum(reserve_given) filter (share_{{ treaty.number }} > 0),
                {%- endif %}
                'reserve_ceded': sum(
                    if({{ treaty.at_risk }}, 0, share_{{ treaty.number }} * reserve_booked::double)::decimal(28, 6)
                ),
                'reserve_retained': sum(reserve_retained) filter (share_{{ treaty.number }} > 0),
                {%- if projected %}
                'best_estimate': sum(best_estimate) filter (share_{{ treaty.number }} > 0),
                'best_estimate_ceded': sum((share_{{ treaty.number }} * if(
                    {{ treaty.at_risk }},
                    insured * (unit_recoveries - {{ treaty.risk_premium }} * unit_risk_premiums),
                    (pv_benefits + pv_surrenders)::double - (1 - {{ treaty.commission }}) * pv_premiums::double
                ))::decimal(28, 6)),
                'best_estimate_retained': sum(best_estimate_retained) filter (share_{{ treaty.number }} > 0),
                {%- endif %}
            },
            {%- endfor %}
        ] as by_treaty
    from {{ policies_with_shares }}
    group by 1, 2
)

select treaty, * exclude (treaty)
from (select basis, product, unnest(by_treaty, recursive := true) from summed)
where input_rows > 0
order by all
