-- What the reference rate adds to each reserve, against a walk through the window year by year.
-- Errors are per unit of the amount and of the reserve.
-- Grain: contract, policy year.

select
    concat('contract ', contract_id, ', year ', policy_year) as subject,
    0
        {%- for name in reference_curves %}
        + (
            abs(ours.{{ name }}_start - recursion.{{ name }}_start)
            + abs(ours.{{ name }}_end - recursion.{{ name }}_end)
        ) / (1 + abs(net_start) + abs(net_end) + abs(recursion.{{ name }}_start))
        {%- endfor %} as error
from reserve_factors as ours
full join recursion using (contract_id, policy_year)
