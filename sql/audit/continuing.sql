-- The policies in force in both runs, as a portfolio with their old terms.
-- One without an issue date takes its duration from the new run.

select
    {%- for name in terms if name != "duration" and not name.startswith("birth_date") %}
    {{ name }},
    {%- endfor %}
    {{ "if(issue_date is null, new_duration, null)" if "issue_date" in terms else "new_duration" }} as duration
from matched
where revalued is not null
