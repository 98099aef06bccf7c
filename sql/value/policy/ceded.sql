-- What the treaties take, by the shares that `../shares.sql` describes, and what they leave.
-- Grain: input row.

select
    *,
    if(status in ('in_force', 'given'), nullif(concat_ws(', '
        {%- for treaty in treaties -%}
        , if(covers_{{ treaty.number }}, {{ treaty.name | literal }}, null)
        {%- endfor -%}
    ), ''), null) as treaties,
    if(unvalued, null, (status in ('in_force', 'given'))::int * (original_share + risk_share)) as ceded_share,
    (original_share * reserve_booked::double)::{{ money }} as reserve_ceded,
    (reserve_booked - reserve_ceded)::{{ money }} as reserve_retained,
    {%- if projected %}
    (
        original_share * (pv_benefits + pv_surrenders - pv_premiums)::double
        + commission_share * pv_premiums::double
        + coalesce(amount * (risk_share * unit_recoveries - risk_premium_share * unit_risk_premiums), 0)
    )::{{ money }} as best_estimate_ceded,
    (best_estimate - best_estimate_ceded)::{{ money }} as best_estimate_retained,
    {%- endif %}
from {{ previous }}
