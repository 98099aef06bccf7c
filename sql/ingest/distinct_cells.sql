-- The distinct cells of one column that need reading by rule, as text.
-- Where `direct`, plain numbers are left out, but for one with a decimal point as evidence.

{% if not direct -%}
select cell::text from (select distinct {{ name }} as cell from portfolio_text) order by all

{%- elif not is_text -%}
select distinct {{ name }}::text
from portfolio_text
where not coalesce(try_cast({{ name }} as double) between 0 and {{ column.high }}, false)
order by all

{%- else -%}
{%- set fraction = {".": "(\\.\\d+)?", ",": ""}.get(decimal, "(\\.\\d\\d?|\\.\\d{4,})?") %}
with marked as (
    select
        {{ name }} as cell,
        regexp_full_match(cell, '\d{1,{{ 11 if column.kind == "amount" else 2 }}}{{ fraction }}') as plain
    from portfolio_text
),

kinds as (
    select
        plain,
        if(plain, null, cell) as odd_cell,
        min(cell) filter (plain and contains(cell, '.')) as evidence
    from marked
    group by all
)

select coalesce(odd_cell, evidence)
from kinds
where not coalesce(plain, false) or evidence is not null
order by all
{%- endif %}
