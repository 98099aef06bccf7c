-- The policies whose surplus by the accounts and by the sources differ by more than rounding.
-- Grain: policy.

select number
from (
    select number, if(item in ('accounts.premiums', 'accounts.investment_income'), 1, -1) as sign, gross, ceded
    from entries
)
group by number
having greatest(abs(sum(sign * gross)), abs(sum(sign * ceded))) > 0.001 + 1e-8 * max(abs(gross))
