-- How many of a run's rows are of each kind that a bad extract has too many of.
-- Grain: one row. Rows that a filter leaves out, and those that have ended, do not count.

with statuses as (
    select
        greatest(sum(input_rows), 1) as rows,
        sum(input_rows) filter (status = 'in_force') as in_force,
        sum(input_rows) filter (status = 'given') as given,
        sum(input_rows) filter (status = 'expired') as expired,
        sum(input_rows) filter (status = 'not_started') as not_started,
        sum(input_rows) filter (status = 'quarantined') as quarantined,
        coalesce(sum(abs(sum_insured)) filter (status = 'quarantined') / nullif(sum(abs(sum_insured)), 0), 0)::double
            as quarantined_share_of_sum
    from {{ reconciliation }}
    where status not in ('excluded', 'ended')
),

in_force as (
    select
        coalesce(sum(input_rows) filter (entry_age = 0), 0) as newborn,
        coalesce(sum(input_rows) filter (weight_start + weight_end = 0 and policies > 0), 0) as uninsured,
        coalesce(sum(weight_start + weight_end), 0) as insured,
        coalesce(sum(input_rows) filter (policy_year = 0), 0) as first_year
    from {{ cells }}
    join {{ contracts }} using (contract_id)
)

from statuses, in_force
