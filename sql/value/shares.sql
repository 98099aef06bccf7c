-- Some rows with the share that each treaty takes, of the sum that the earlier treaties leave.
-- Grain: that of the rows. They say which treaties cover them in `covers_1`, `covers_2`, and so on, or
-- if they are published, in `treaties`. The ceded amounts are linear in four sums of the shares:
--
--     original_share      the share that is ceded on original terms
--     commission_share    that share, times each treaty's commission
--     risk_share          the share that is ceded at a risk premium
--     risk_premium_share  that share, times each treaty's risk premium
--
-- Under a treaty with `retention_by`, a policy has only its share `of_life` of the retention and the
-- capacity. The rows give that in `retention_shares`, unless they are `whole_lives`: all the rows in
-- force of each `life_id`. Then it is worked out, from what the earlier treaties leave of each.

with ceded_0 as (
    select
        *,
        {%- if published %}{% for treaty in treaties %}
        coalesce({{ treaty.name | literal }} in string_split(treaties, ', '), false) as covers_{{ treaty.number }},
        {%- endfor %}{% endif %}
        greatest(sum_insured::double, 1e-9) as whole_sum,  -- no sum is ceded like a very small one
        1::double as left_0
    from {{ rows }}
)
{%- for treaty in treaties %},
{%- if treaty.by_life %}

lives_{{ treaty.number }} as (
    select
        *,
        {%- if whole_lives %}
        if(covers_{{ treaty.number }}, left_{{ treaty.previous }} * whole_sum, null) as own_{{ treaty.number }},
        sum((own_{{ treaty.number }} * policies_in_row)::decimal(38, 12)) over (partition by life_id)::double
            as life_sum_{{ treaty.number }},
        coalesce(own_{{ treaty.number }} / nullif(life_sum_{{ treaty.number }}, 0), 1) as of_life_{{ treaty.number }}
        {%- endif %}
        {%- if not whole_lives %}
        coalesce((retention_shares::json::map(text, double))[{{ treaty.name | literal }}], 1)
            as of_life_{{ treaty.number }}
        {%- endif %}
    from ceded_{{ treaty.previous }}
),
{%- endif %}

ceded_{{ treaty.number }} as (
    select
        *,
        left_{{ treaty.previous }} - {{ treaty.retention }} / whole_sum
            {%- if treaty.by_life %} * of_life_{{ treaty.number }}{% endif %} as above_{{ treaty.number }},
        case
            when not covers_{{ treaty.number }} then 0
            when above_{{ treaty.number }} < 1e-12 then 0  -- which is no more than rounding
            else {{ treaty.quota }} {%- if treaty.by_row %} * coalesce(input_ceded_share, 0){% endif %}
                * least(
                    above_{{ treaty.number }},
                    {{ treaty.capacity }} / whole_sum {%- if treaty.by_life %} * of_life_{{ treaty.number }}{% endif %}
                )
        end as share_{{ treaty.number }},
        left_{{ treaty.previous }} - share_{{ treaty.number }} as left_{{ treaty.number }}
    from {% if treaty.by_life %}lives_{{ treaty.number }}{% endif %}
        {%- if not treaty.by_life %}ceded_{{ treaty.previous }}{% endif %}
)
{%- endfor %}

select
    *,
    0::double {%- for treaty in treaties %}{% if not treaty.at_risk %}
        + share_{{ treaty.number }}
    {%- endif %}{% endfor %} as original_share,
    0::double {%- for treaty in treaties %}
        + share_{{ treaty.number }} * {{ treaty.commission }}
    {%- endfor %} as commission_share,
    0::double {%- for treaty in treaties %}{% if treaty.at_risk %}
        + share_{{ treaty.number }}
    {%- endif %}{% endfor %} as risk_share,
    0::double {%- for treaty in treaties %}
        + share_{{ treaty.number }} * {{ treaty.risk_premium }}
    {%- endfor %} as risk_premium_share
from ceded_{{ last }}
