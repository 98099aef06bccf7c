-- Poukka's numbers against the annuity columns beside them: k0 = (S/N) / (N/D), and 1 at the end.

select
    format('table {}, interest {}, age {}', "table", interest, age) as subject,
    abs(k0 * (1 + annuity_in_arrears) / s_over_n - 1) + if(
        age = max(age) over (partition by "table", interest),
        abs(k1 - 1) + abs(k2 - 1) + abs(k3 - 1) + abs(k4 - 1) + abs(k5 - 1),
        0
    ) as error
from poukka
-- Where nobody is left to double precision, the numbers are 0/0.
where annuity_in_arrears is not null
