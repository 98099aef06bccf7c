-- The policies in force in both runs, as a portfolio with their old terms.
-- One without an issue date takes its duration from the new run. A life whose old sex the step's
-- basis has no table for, as on leaving a unisex table, takes its sex from there too.

select
    policy_id,
    {%- for name in terms %}
    {{ name }},
    {%- endfor %}
    {%- for life in lives %}
    case
        when entry_age{{ life }} is null then null
        when sex{{ life }} in steps.sexes then sex{{ life }}
        else coalesce({% if lives[life] %}new_sex{{ life }}, {% endif %}sex{{ life }})
    end as sex{{ life }},
    {%- endfor %}
    steps.step_basis as basis,
    if(issue_date is null, new_duration, null) as duration
from matched
join steps using (basis, new_basis)
where revalued is not null
