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
        abs(coalesce(by_treaty.reserve_ceded, 0) - policies.reserve_ceded)::double
        + abs(reserve_booked - policies.reserve_ceded - reserve_retained)::double
        {%- if projected %}
        + abs(coalesce(by_treaty.best_estimate_ceded, 0) - policies.best_estimate_ceded)::double
        + abs(best_estimate - policies.best_estimate_ceded - best_estimate_retained)::double
        {%- endif %}
        - 2e-6 * (1 {%- for _ in treaties %} + 1{% endfor %}) * input_rows::double
    ) / (1 + abs(reserve_booked) {%- if projected %} + abs(best_estimate){% endif %})::double as error
from policies
full join by_treaty
    on policies.basis is not distinct from by_treaty.basis and policies.product is not distinct from by_treaty.product
