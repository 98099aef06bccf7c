-- The old run's policies as a portfolio with their old terms: all of them, or the continuing ones.
-- One without an issue date takes its duration from the new run. A life whose old sex the step's
-- basis has no table for, as on leaving a unisex table, takes its sex from there too. The premium
-- stays that of the old run's policy year, so that it moves along its schedule.

select
    number as policy_id,
    {%- for name, column in terms.items() %}
    {{ column }} as {{ name }},
    {%- endfor %}
    {%- for name in treaties %}
    coalesce({{ name | literal }} in string_split({{ side }}_treaties, ', '), false)::text
        as covers_{{ loop.index }},
    {%- endfor %}
    {%- if treaties %}
    {{ side }}_ceded_share as ceded_share,
    {%- endif %}
    {%- if by_life %}
    {{ side }}_retention_shares as retention_shares,
    {%- endif %}
    {%- for life in lives %}
    case
        when entry_age{{ life }} is null then null
        when sex{{ life }} in steps.sexes then sex{{ life }}
        else coalesce({% if lives[life] %}new_sex{{ life }}, {% endif %}sex{{ life }})
    end as sex{{ life }},
    {%- endfor %}
    {%- if premium_year %}
    floor(matched.duration)::int as {{ premium_year }},
    {%- endif %}
    steps.step_basis as basis,
    if(issue_date is null, coalesce(new_duration, matched.duration + {{ years }}), null) as duration
from matched
join steps on steps.basis = matched.basis and steps.new_basis = coalesce(matched.new_basis, matched.basis)
where in_old and (in_new or {{ with_exits }})
