-- The treaties' totals against the published policy rows, after what rounding each row can cost.
-- Grain: basis, product.

with policies as (
    select basis::text as basis, product::text as product, sum(columns('^(input_rows|reserve_|best_).*')) as '\0'
    from tally
    where status in ('in_force', 'given')
    group by 1, 2
),

by_treaty as (
    select basis, product, sum(columns('_ceded$')) as '\0' from treaties group by all
)

select
    concat(coalesce(policies.product, by_treaty.product), ' on basis ', coalesce(policies.basis, by_treaty.basis))
        as subject,
    (
        0
        {%- for gross, name in [('reserve_booked', 'reserve')] + [('best_estimate', 'best_estimate')] * projected %}
        + abs(coalesce(by_treaty.{{ name }}_ceded, 0) - policies.{{ name }}_ceded)::double
        + abs({{ gross }} - policies.{{ name }}_ceded - {{ name }}_retained)::double
        {%- endfor %}
        - 2e-6 * {{ treaties | length + 1 }} * input_rows::double
    ) / (1 + abs(reserve_booked) {%- if projected %} + abs(best_estimate){% endif %})::double as error
from policies
full join by_treaty
    on policies.basis is not distinct from by_treaty.basis and policies.product is not distinct from by_treaty.product
