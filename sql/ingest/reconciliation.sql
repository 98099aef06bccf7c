-- Where every input row went, counted before any valuation.
-- Grain: status.

with statuses as (
    select unnest([{% for status in statuses %}'{{ status }}', {% endfor %}]) as status
)

select
    status,
    coalesce(sum(input_rows), 0)::bigint as input_rows,
    coalesce(sum(policies), 0)::{{ count_type }} as policies,
    coalesce(sum(sum_insured), 0) as sum_insured,
    {%- if converted %}
    coalesce(sum(original_sum_insured), 0) as original_sum_insured,
    {%- endif %}
from statuses
left join policy_classes using (status)
group by status
order by status <> 'in_force', status
