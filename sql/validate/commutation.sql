-- The identities between commutation columns, as errors relative to their largest term.

with ages as (
    select
        *,
        interest / (1 + interest) as d,
        lead("Nx", 1, 0) over by_age as next_n,
        lead(lx, 1, 0) over by_age as next_l
    from commutation
    window by_age as (partition by basis, "table" order by age)
)

select
    format('basis {}, table {}, age {}', basis, "table", age) as subject,
    greatest(
        abs(next_l - lx * (1 - qx)) / (lx + 1e-290),
        abs("Nx" - next_n - lx / pow(1 + interest, age)) / ("Nx" + 1e-290)
    ) + 0 * "Nx" as survival_error,
    abs("Mx" - ("Dx" - d * "Nx")) / ("Nx" + 1e-290)
        + abs("Rx" - ("Nx" - d * "Sx")) / ("Sx" + 1e-290) as assurance_error
from ages
