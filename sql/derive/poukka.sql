-- Poukka's numbers k(n) = S(n+1) S(n-1) / S(n)^2, with S(-1) = D, S(0) = N and S(1) = S.
-- Grain: table, interest, age. The tables are as given, without a basis's mortality factor.
-- `sums` is commutation.sql on those rates.

select
    "table",
    interest,
    age,
    ("Sx" / nullif("Nx", 0)) * ("Dx" / nullif("Nx", 0)) as k0,
    ("S2x" / nullif("Sx", 0)) * ("Nx" / nullif("Sx", 0)) as k1,
    ("S3x" / nullif("S2x", 0)) * ("Sx" / nullif("S2x", 0)) as k2,
    ("S4x" / nullif("S3x", 0)) * ("S2x" / nullif("S3x", 0)) as k3,
    ("S5x" / nullif("S4x", 0)) * ("S3x" / nullif("S4x", 0)) as k4,
    ("S6x" / nullif("S5x", 0)) * ("S4x" / nullif("S5x", 0)) as k5,
    ("Nx" - "Dx") / nullif("Dx", 0) as annuity_in_arrears,
    "Sx" / nullif("Nx", 0) as s_over_n
from sums
order by "table", interest, age
