-- The rows that share a retention, each with its share of it under every treaty with `retention_by`.
-- Grain: partition, input row. A policy that has all its retentions to itself is left out.

select
    partition,
    input_row,
    json_object(
        {%- for treaty in treaties %}
        {{ treaty.name | literal }}, of_life_{{ treaty.number }}{% if not loop.last %},{% endif %}
        {%- endfor %}
    )::text as retention_shares
from {{ lives_with_shares }}
where false {%- for treaty in treaties %} or abs(of_life_{{ treaty.number }} - 1) > 1e-13{% endfor %}
order by partition, input_row
