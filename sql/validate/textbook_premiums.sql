-- Net premiums against the textbook formulas on the derived commutation columns, wherever those
-- apply: one life, yearly payments, claims at the end of the year and an aggregate table.

with plain as (
    select contracts.*, net_premium
    from contracts
    join bases using (basis)
    semi join (from life_tables where aggregate) using (basis, "table")
    left join premium_factors using (contract_id)
    where lives = 1 and frequency = 1 and premium_term > 0 and deferred_claims
),

columns_at as (
    select
        plain.*,
        x."Nx" - coalesce(m."Nx", 0) as premiums,
        x."Mx" - coalesce(n."Mx", 0) as deaths,
        coalesce(n."Dx", 0) as survivors,
        coalesce(u."Nx", 0) - coalesce(n."Nx", 0) as payments,
        x."Nx" as size
    from plain
    {%- for alias, age in [("x", "0"), ("m", "premium_term"), ("n", "term"), ("u", "deferral")] %}
    left join commutation as {{ alias }}
        on {{ alias }}.basis = plain.basis and {{ alias }}."table" = plain."table" and {{ alias }}.age = entry_age + {{ age }}
    {%- endfor %}
)

select
    format('{} on basis {}, entry age {}, term {}', product, basis, entry_age, term) as subject,
    abs(net_premium * premiums - case product
        when 'annuity' then payments
        when 'pure_endowment' then survivors
        when 'term' then deaths
        else deaths + survivors
    end) / (size * (1 + net_premium)) as error
from columns_at
where size is distinct from 0
