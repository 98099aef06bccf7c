-- The policies in force that need an assumption which others do not.
-- Grain: basis, product.

with classes as (
    select
        basis_name as basis,
        products.product,
        input_rows,
        policy_year = 0 and on_anniversary as issued_today,
        policy_year < contract.term as running,
        {%- if in_months %}
        running and contract.premium_months < contract.term_months as outlasts_premiums,
        12 * policy_year + contract.months_passed < contract.deferral_months as deferred,
        {%- endif %}
        {%- if not in_months %}
        running and contract.premium_term < contract.term as outlasts_premiums,
        policy_year < contract.deferral as deferred,
        {%- endif %}
        running and surrender and (not is_annuity or deferred) as can_be_surrendered,
        contract.for_life
    from policy_classes
    join products on products.product = contract.product
    where status = 'in_force'
)

select
    basis,
    product,
    coalesce(sum(input_rows) filter (issued_today), 0) as issued_today,
    bool_or(outlasts_premiums) as outlasts_premiums,
    bool_or(can_be_surrendered) as can_be_surrendered,
    bool_or(can_be_surrendered and for_life) as can_be_surrendered_for_life
from classes
group by all
order by all
