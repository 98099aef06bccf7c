-- Rows, policies and sums insured that went in, less those that came out.

with published as (
    select status, sum(input_rows) as input_rows, sum(policies) as policies, sum(sum_insured) as sum_insured
    from tally
    group by all
)

select
    status || ' policies' as subject,
    coalesce(input.input_rows, 0) - coalesce(published.input_rows, 0) as rows_lost,
    coalesce(input.policies, 0) - coalesce(published.policies, 0) as policies_lost,
    (coalesce(input.sum_insured, 0) - coalesce(published.sum_insured, 0))::double as sum_insured_lost
from reconciliation as input
full join published using (status)
union all
select
    'all rows of the files',
    (select sum(input_rows) from portfolio_files) - (select sum(input_rows) from tally),
    0,
    0
union all
select
    'policies in the groups',
    0,
    round(  -- the groups add fractional counts as doubles
        (select policies from reconciliation where status = 'in_force')
            - (select coalesce(sum(policies), 0) from group_reserves),
        3
    ),
    0
