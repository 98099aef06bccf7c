-- How a stored table differs from the same table computed again.
-- Grain: cause: -1 for rounding, the number of a correction, or -2 for none.

with stored as (
    select *, true as {{ present }} {%- for name in absent %}, null as {{ name }}{% endfor %} from ({{ stored }})
),

again as (
    select *, true as {{ present }} {%- for name in absent %}, null as {{ name }}{% endfor %} from ({{ again }})
),

paired as (
    select
        concat_ws(', '
            {%- for key in keys %},
            {{ key | literal }} || ' ' || coalesce(stored.{{ key | name }}::text, again.{{ key | name }}::text)
            {%- endfor %}
        ) as place,
        [
            {%- for condition in conditions %}
            coalesce({{ condition }}, false),
            {%- endfor %}
        ]::boolean[] as applies,
        if(stored.{{ present }} and again.{{ present }}, list_filter([
            {%- for column in columns %}
            case when stored.{{ column.name | name }} is distinct from again.{{ column.name | name }} then {
                'name': {{ column.name | literal }},
                'stored': coalesce(stored.{{ column.name | name }}::text, 'empty'),
                'again': coalesce(again.{{ column.name | name }}::text, 'empty'),
                'gap': coalesce(
                    {%- if column.numeric %}
                    abs(stored.{{ column.name | name }} - again.{{ column.name | name }})::double,
                    {%- endif %}
                    'inf'::double
                ),
                'allowed': coalesce({% if column.numeric %}{{ column.allowed }}, {% endif %}0)::double,
                'corrections': {{ column.corrections }}::int[]
            } end,
            {%- endfor %}
        ], lambda cell: cell is not null), [{
            'name': null, 'stored': null, 'again': null, 'gap': 'inf'::double, 'allowed': 0::double,
            'corrections': range({{ corrections }})::int[]
        }]) as cells
    from stored
    full join again on true
        {%- for key in keys %}
        and stored.{{ key | name }} is not distinct from again.{{ key | name }}
        {%- endfor %}
),

explained as (
    select
        *,
        case
            when isfinite(gap) and gap <= allowed then -1
            else coalesce(list_filter(corrections, lambda number: applies[number + 1])[1], -2)
        end as cause
    from (select place, applies, unnest(cells, recursive := true) from paired)
)

select
    cause,
    count(distinct place) as rows,
    first(
        {'name': name, 'gap': gap, 'stored': stored, 'again': again, 'place': place}
        order by isfinite(gap) desc, gap desc, place, name
    ) as largest
from explained
group by cause
order by cause
