-- Each treaty's business: the rows that it takes a share of, gross, ceded to it, and retained after all treaties.
-- Grain: treaty, basis, product.
{%- from "treaties.sql" import published_shares %}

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

{{ published_shares('policies', treaties) }},

summed as (
    select
        basis::text as basis,
        product::text as product,
        [
            {%- for name, treaty in treaties.items() %}
            {%- set share = 'share_%d' % loop.index %}
            {%- set of_its_rows = 'filter (%s > 0)' % share %}
            {
                'treaty': {{ name | literal }},
                'input_rows': count(*) {{ of_its_rows }},
                'policies': (sum(row_policies) {{ of_its_rows }})::{{ count_type }},
                'sum_insured': sum(insured::decimal(28, 6)) {{ of_its_rows }},
                'sum_ceded': sum(({{ share }} * insured)::decimal(28, 6)),
                {%- for amount in amounts %}
                {%- if amount == 'reserve_ceded' %}
                'reserve_ceded': sum(({{ share if treaty.risk_premium is none else 0 }} * reserve_booked::double)::decimal(28, 6)),
                {%- elif amount == 'best_estimate_ceded' and treaty.risk_premium is none %}
                'best_estimate_ceded': sum(({{ share }} * (
                    (pv_benefits + pv_surrenders)::double - (1 - {{ (treaty.commission or 0) | double }}) * pv_premiums::double
                ))::decimal(28, 6)),
                {%- elif amount == 'best_estimate_ceded' %}
                'best_estimate_ceded': sum(({{ share }} * insured * (
                    unit_recoveries - {{ treaty.risk_premium | double }} * unit_risk_premiums
                ))::decimal(28, 6)),
                {%- else %}
                '{{ amount }}': sum({{ amount }}) {{ of_its_rows }},
                {%- endif %}
                {%- endfor %}
            },
            {%- endfor %}
        ] as by_treaty
    from ceded
    group by 1, 2
)

select treaty, * exclude (treaty)
from (select basis, product, unnest(by_treaty, recursive := true) from summed)
where input_rows > 0
order by all
