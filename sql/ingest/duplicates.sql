-- Policy ids that stand in more than one row, across all files.
-- Grain: policy id.

with ids as not materialized (
    {%- for source in sources %}
    {{ "union all" if not loop.first }}
    select {{ source.label | literal }} as input_file, input_row, policy_id from {{ source.view }}
    {%- endfor %}
),

-- Hashes are far cheaper to count than text, and leave only a few ids to compare.
suspects as (
    select hash(policy_id) as hash from ids group by all having count(*) > 1
)

select
    policy_id,
    array_to_string(list(
        {{ "input_file || ' ' || " if sources | length > 1 }}'row ' || input_row order by input_file, input_row
    )[:5], ', ') as places
from ids
where policy_id is not null and hash(policy_id) in (from suspects)
group by policy_id
having count(*) > 1
