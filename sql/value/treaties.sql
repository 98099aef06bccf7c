-- Each treaty's business: the rows that it takes a share of, gross, ceded to it, and finally retained.
-- Grain: treaty, basis, product.
-- The ceded amounts follow from each treaty's own terms, and not from `policy/ceded.sql`, so that the
-- suite `treaties` can compare the two.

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

-- A row for each policy and treaty. With a set of sums for each treaty instead, DuckDB's memory
-- would grow with the square of their number.
cessions as (
    select
        *,
        unnest([{% for treaty in treaties %}{{ treaty.number }}, {% endfor %}]) as number,
        unnest([{% for treaty in treaties %}share_{{ treaty.number }}, {% endfor %}]) as share
    from {{ policies_with_shares }}
),

terms (number, treaty, at_risk, risk_premium, commission) as (
    values
    {%- for treaty in treaties %}
        (
            {{ treaty.number }}, {{ treaty.name | literal }},
            {{ treaty.at_risk }}, {{ treaty.risk_premium }}, {{ treaty.commission }}
        ),
    {%- endfor %}
)

select
    treaty,
    basis::text as basis,
    product::text as product,
    count(*) as input_rows,
    sum(row_policies)::{{ count_type }} as policies,
    sum(insured::decimal(28, 6)) as sum_insured,
    sum((share * insured)::decimal(28, 6)) as sum_ceded,
    sum(reserve_booked) as reserve_booked,
    {%- if has_given %}
    sum(reserve_given) as reserve_given,
    {%- endif %}
    sum(if(at_risk, 0, share * reserve_booked::double)::decimal(28, 6)) as reserve_ceded,
    sum(reserve_retained) as reserve_retained,
    {%- if projected %}
    sum(best_estimate) as best_estimate,
    sum((share * if(
        at_risk,
        insured * (unit_recoveries - risk_premium * unit_risk_premiums),
        (pv_benefits + pv_surrenders)::double - (1 - commission) * pv_premiums::double
    ))::decimal(28, 6)) as best_estimate_ceded,
    sum(best_estimate_retained) as best_estimate_retained,
    {%- endif %}
from cessions
join terms using (number)
where share > 0
group by 1, 2, 3
order by all
