-- The published rows in force, with what the projection needs and they do not show: the whole months
-- since issue, and the premium charged as it was in the first year, or 0 if it is not known.
-- Grain: input row. For a contract in whole years, the months are those to its last anniversary.

select
    policy.*,
    12 * floor(duration) {%- if in_months %}
        + if(policy_month = term_months and months_paid = 0, term_months % 12, months_passed)
    {%- endif %} as whole_months,
    0::double {%- if has_premium %} + coalesce(
        premium::double {%- if premiums_vary %}
        / nullif(premium_levels[1 + least(floor(duration)::int, last_premium_year)], 0)
        {%- endif %}, 0
    ){% endif %} as first_premium
from {{ policies }} as policy
{%- if in_months %}
join (select contract_id, term_months, months_passed, months_paid from contracts) using (contract_id)
{%- endif %}
{%- if premiums_vary %}
join (
    select contract_id, premium_levels, greatest(least(term, premium_term) - 1, 0) as last_premium_year
    from contracts
    join products using (product)
) using (contract_id)
{%- endif %}
where status = 'in_force'
