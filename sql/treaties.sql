{#- Steps for a `with` clause, which end in `ceded`: the rows of `source` with each treaty's share.

A treaty takes its share of the sum that the earlier ones leave. `source` has `sum_insured`, any
`input_ceded_share`, and `covers_1`, `covers_2`, … for the treaties that cover a row. Besides
`share_1`, `share_2`, …, `ceded` has the sums that the ceded amounts are linear in:

    original_share      the share that is ceded on original terms
    commission_share    that share, times each treaty's commission
    risk_share          the share that is ceded at a risk premium
    risk_premium_share  that share, times each treaty's risk premium
-#}
{%- macro shares(source, treaties) -%}
ceded_0 as (
    -- A row with no sum insured is ceded like one with a very small sum.
    select *, greatest(sum_insured::double, 1e-9) as whole_sum, 1::double as left_0 from {{ source }}
),
{%- for treaty in treaties.values() %}
{%- set k, left = loop.index, 'left_%d' % loop.index0 %}
{%- set above = '(%s - %s / whole_sum)' % (left, (treaty.retention or 0) | double) %}

ceded_{{ k }} as (
    select
        *,
        case
            when not covers_{{ k }} then 0
            when {{ above }} < 1e-12 then 0  -- which is no more than rounding
            else {{ 'coalesce(input_ceded_share, 0)' if treaty.share else (treaty.quota or 1) | double }}
                * least({{ above }} {%- if treaty.capacity %}, {{ treaty.capacity | double }} / whole_sum{% endif %})
        end as share_{{ k }},
        {{ left }} - share_{{ k }} as left_{{ k }}
    from ceded_{{ k - 1 }}
),
{%- endfor %}

ceded as (
    select
        *,
        {%- set terms = namespace(original='', commission='', risk='', risk_premium='') %}
        {%- for treaty in treaties.values() %}
            {%- set share = ' + share_%d' % loop.index %}
            {%- if treaty.risk_premium is none %}
                {%- set terms.original = terms.original + share %}
                {%- set terms.commission = terms.commission + share + ' * ' + (treaty.commission or 0) | double %}
            {%- else %}
                {%- set terms.risk = terms.risk + share %}
                {%- set terms.risk_premium = terms.risk_premium + share + ' * ' + treaty.risk_premium | double %}
            {%- endif %}
        {%- endfor %}
        0::double{{ terms.original }} as original_share,
        0::double{{ terms.commission }} as commission_share,
        0::double{{ terms.risk }} as risk_share,
        0::double{{ terms.risk_premium }} as risk_premium_share
    from ceded_{{ treaties | length }}
)
{%- endmacro %}

{#- The same for published rows, whose column `treaties` names those that cover them. #}
{%- macro published_shares(source, treaties) -%}
covered as (
    select
        *,
        {%- for name in treaties %}
        coalesce({{ name | literal }} in string_split(treaties, ', '), false) as covers_{{ loop.index }},
        {%- endfor %}
    from {{ source }}
),

{{ shares('covered', treaties) }}
{%- endmacro %}
