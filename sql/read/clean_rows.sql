-- How many rows the file has, and how many are plainly policies with an id that needs no trimming.
-- This is far quicker than `marked_rows`, which most files then do not need.
-- Grain: one row.

with file as (
    {{ file }}
),

ids as (
    select *, {{ id }}::text as id, ascii(id[-1]) as last_character from file
)

select
    count(*) as input_rows,
    count(*) filter (
        id between '!' and '~'
        and case
            when last_character between ascii('0') and ascii('9') and not contains(id, ' ') then true
            else last_character between ascii('!') and ascii('~') and not regexp_matches(id, {{ no_id | literal }})
        end
        {%- for column in texts %}
        and {{ column }} between '0' and ':'
        {%- endfor %}
        {%- for column in typed %}
        and {{ column }} is not null
        {%- endfor %}
    ) as clean_rows
from ids
