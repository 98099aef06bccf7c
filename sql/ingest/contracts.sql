-- The distinct contracts in force, with the table of each life.
-- Grain: contract.

with numbered as (
    select contract_id, unnest(contract) from numbered_contracts
)

select
    numbered.*,
    1 + (entry_age_2 is not null)::int + (entry_age_3 is not null)::int as lives,
    {%- for life in lives %}
    if(entry_age{{ life }} is null, null, life{{ life }}."table") as "table{{ life }}",
    {%- endfor %}
from numbered
{%- for life in lives %}
join life_tables as life{{ life }}
    on life{{ life }}.basis = numbered.basis and life{{ life }}.position = sex_position{{ life }}
{%- endfor %}
order by contract_id
