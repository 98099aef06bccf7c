-- The exits that the new run's own rows state. A file of exits goes first, since it may have amounts.
-- A row that was not in force in the old run counts only if it left within the period.

insert into exits by name
select
    input_row,
    policy_id,
    exit_date as day,
    case exit_reason::text
        {%- for reason, line in reasons.items() %}
        when '{{ reason }}' then '{{ line }}'
        {%- endfor %}
    end as reason
from new_policies
anti join exits using (policy_id)
where status = 'ended' and exit_reason is not null and (
    policy_id in (select policy_id from matched)
    or exit_date > date '{{ first_day }}' and exit_reason::text in ('death', 'surrender')
)
