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
        list_sum(list_transform(d, lambda x, j: x * j)) as "Sx",
        list_sum(list_transform(d, lambda x, j: x * j * (j + 1) / 2)) as "S2x",
        list_sum(list_transform(d, lambda x, j: x * j * (j + 1) / 2 * (j + 2) / 3)) as "S3x",
        list_sum(list_transform(d, lambda x, j: x * j * (j + 1) / 2 * (j + 2) / 3 * (j + 3) / 4)) as "S4x",
        list_sum(list_transform(
            d, lambda x, j: x * j * (j + 1) / 2 * (j + 2) / 3 * (j + 3) / 4 * (j + 4) / 5
        )) as "S5x",
        list_sum(list_transform(
            d, lambda x, j: x * j * (j + 1) / 2 * (j + 2) / 3 * (j + 3) / 4 * (j + 4) / 5 * (j + 5) / 6
        )) as "S6x"
    from tails
)

select
    basis, "table", interest, age, qx, lx, "Dx", "Nx", "Sx", "Cx", "Mx", "Rx",
    ("S2x" / nullif("Sx", 0)) * ("Nx" / nullif("Sx", 0)) as k1,
    "S2x", "S3x", "S4x", "S5x", "S6x"
from summed
order by basis, "table", interest, age
