-- Commutation columns and their higher sums.
-- Grain: basis, table, age.
-- `rates` holds (basis, "table", interest, age, qx) with the mortality factor applied.
-- Sums are taken from ordered lists, so that they are the same with any number of threads.

with survivors as (
    select
        *,
        100000 * coalesce(list_product(list(1 - qx) over younger), 1) as lx
    from rates
    window younger as (
        partition by basis, "table", interest order by age
        rows between unbounded preceding and 1 preceding
    )
),

discounted as (
    select
        *,
        lx * pow(1 + interest, -age) as "Dx",
        lx * qx * pow(1 + interest, -age - 1) as "Cx"
    from survivors
),

tails as (
    select
        *,
        list("Dx") over older as d,
        list("Cx") over older as c
    from discounted
    window older as (
        partition by basis, "table", interest order by age
        rows between current row and unbounded following
    )
),

-- The k-th tail sum weights the j-th remaining age with the binomial (j + k - 1 choose k).
summed as (
    select
        * exclude (d, c),
        list_sum(d) as "Nx",
        list_sum(c) as "Mx",
        list_sum(list_transform(c, lambda x, j: x * j)) as "Rx",
        {%- for k in range(1, 7) %}
        list_sum(list_transform(d, lambda x, j: x
            {%- for i in range(k) %} * (j + {{ i }}) / {{ i + 1 }}{% endfor -%}
        )) as "S{{ k if k > 1 }}x",
        {%- endfor %}
    from tails
)

select
    basis, "table", interest, age, qx, lx, "Dx", "Nx", "Sx", "Cx", "Mx", "Rx",
    ("S2x" / nullif("Sx", 0)) * ("Nx" / nullif("Sx", 0)) as k1,
    "S2x", "S3x", "S4x", "S5x", "S6x"
from summed
order by basis, "table", interest, age
