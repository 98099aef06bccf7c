-- The findings on the data, each under the measure of its check.
-- Grain: finding.

select
    subject,
    measure,
    {%- for measure in measures %}
    size::double as {{ measure }},
    {%- endfor %}
from findings
