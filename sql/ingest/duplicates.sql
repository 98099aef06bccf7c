-- Policy ids that stand in more than one row, across all files.
-- Grain: policy id.
-- `ids` holds the rows whose ids' hashes repeat, which leaves only a few to compare as text.

select
    policy_id,
    array_to_string(list(
        {% if several_files %}input_file || ' ' || {% endif %}'row ' || input_row order by input_file, input_row
    )[:5], ', ') as places
from ids
where policy_id is not null
group by policy_id
having count(*) > 1
