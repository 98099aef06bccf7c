-- The surrender values against the published reserves, on the bases that have them.
-- The error is relative, after what rounding each row can cost.
-- Grain: basis, product, year of issue.

{% if surrenders -%}
with expected as (
    select *, coalesce(surrenderable, 0) * (1 - surrender_deduction) as cash
    from tally
    join bases on bases.basis = tally.basis::text
    where status = 'in_force' and surrender_deduction is not null
)

select
    format('{} on basis {} issued in {}, from row {}', product, basis, issue_year, first_row) as subject,
    (abs(surrender_value - cash) - 1e-6 * input_rows) / (1 + cash) as error,
    odd_paid_up_sums
from expected
{%- else -%}
select '' as subject, 0 as error, 0 as odd_paid_up_sums limit 0
{%- endif %}
