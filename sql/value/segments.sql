-- The policies in force, by the columns of `[report] by`.
-- Grain: those columns.

select
    {%- for name, column in by.items() %}
    policy.{{ column | name }}::{{ by_types[column] }} as {{ name | name }},
    {%- endfor %}
    sum(1 {%- if counted %} * coalesce(policy.count, 1){% endif %})::{{ count_type }} as policies,
    sum(
        (policy.sum_insured {%- if counted %}::decimal(28, 6) * coalesce(policy.count, 1){% endif %})::{{ sum_type }}
    ) as sum_insured,
    {%- for amount in amounts %}
    sum(policy.{{ amount }}) as {{ amount }},
    {%- endfor %}
from policy_reserves as policy
where policy.status = 'in_force'
group by all
order by all
