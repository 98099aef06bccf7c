-- A partition's rows that name a life, with what the treaties need to know of them.
-- Grain: input row.

select
    {{ partition }} as partition,
    input_row,
    life_id,
    policy_classes.status in ('in_force', 'given') as on_the_book,
    policies.sum_insured,
    coalesce(count, 1)::double as policies_in_row,
    input_ceded_share,
    {%- for treaty in treaties %}
    covers_{{ treaty.number }},
    {%- endfor %}
from policies
join (select input_row, life_id from portfolio_text where life_id is not null) using (input_row)
join policy_classes on true
    {%- for key in keys %}
    and policies.{{ key }} is not distinct from policy_classes.{{ key }}
    {%- endfor %}
