-- Poukka's numbers k(n) = S(n+1) S(n-1) / S(n)^2, with S(-1) = D, S(0) = N and S(1) = S.
-- Grain: table, interest, age. The tables are as given, without a basis's mortality factor.

with sums as (
    {% include "derive/commutation.sql" %}
)

select
    "table",
    interest,
    age,
    {%- set s = ["Dx", "Nx", "Sx", "S2x", "S3x", "S4x", "S5x", "S6x"] %}
    {%- for n in range(6) %}
    ("{{ s[n + 2] }}" / nullif("{{ s[n + 1] }}", 0)) * ("{{ s[n] }}" / nullif("{{ s[n + 1] }}", 0)) as k{{ n }},
    {%- endfor %}
    ("Nx" - "Dx") / nullif("Dx", 0) as annuity_in_arrears,
    "Sx" / nullif("Nx", 0) as s_over_n
from sums
order by "table", interest, age
