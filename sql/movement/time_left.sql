-- What the directly computed parts of time leave between a policy's old value and its revaluation.
-- Grain: policy, line. Each part is rounded to six places; anything larger is not called rounding.

with summed as (
    select number, sum(columns({{ measures }})) as '\0' from lines group by all
),

gaps as (
    select
        number,
        1e-5 + 1e-11 * (coalesce(sum_insured, 0)::double + coalesce(bonus, 0)::double + coalesce(premium, 0)::double)
            * coalesce(count, 1)::double as allowed,
        {%- for measure in measures %}
        now_{{ measure }} - old_{{ measure }} - coalesce(summed.{{ measure }}, 0) as {{ measure }},
        {%- endfor %}
    from matched
    left join summed using (number)
    where continuing
)

select
    number,
    line,
    {%- for measure in measures %}
    if((abs({{ measure }}) <= allowed) = (line = 'rounding'), {{ measure }}, 0) as {{ measure }},
    {%- endfor %}
from gaps, (values ('rounding'), ('unexplained')) as kinds (line)
