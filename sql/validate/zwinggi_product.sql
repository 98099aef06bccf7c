-- The published reserve factors against Zwinggi's product of first-year reserves.
-- Grain: endowment or whole-life contract with yearly premiums throughout, policy year.

select
    format('contract {}, policy year {}', contract_id, policy_year) as subject,
    abs(forms.reserve_start - net_start) + abs(forms.reserve_end - net_end) as product_error,
    forms.in_domain
from contracts
join products using (product)
join bases using (basis)
join reserve_factors using (contract_id)
left join reserve_products as forms using (contract_id, policy_year)
where
    (is_endowment or is_assurance and for_life) and not priced
    and premium_term = term and frequency = 1 and not last_survivor
    {%- if in_months %} and term_months % 12 = 0 and premium_months % 12 = 0{% endif %}
    {%- if has_benefit_rate %} and benefit_rate is null{% endif %}
