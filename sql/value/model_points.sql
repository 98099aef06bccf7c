-- The chosen rows with their new counts, as a portfolio under our own column names.
-- Grain: model point.

select
    policy_id,
    basis::text as basis,
    {%- for name, formula in columns.items() %}
    {{ formula }} as {{ name }},
    {%- endfor %}
    {%- if has_share %}
    input_ceded_share as ceded_share,
    {%- endif %}
    {%- if by_life %}
    retention_shares,
    {%- endif %}
    {%- if treaties %}
    treaties,
    {%- endif %}
    chosen.count::decimal(19, 9) as count
from {{ policies }} as policy
join ({{ chosen }}) as chosen using (policy_id)
where status = 'in_force'
order by basis::text, product::text, policy_id
