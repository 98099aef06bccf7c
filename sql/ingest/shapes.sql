-- Policies that are alike in all but their amounts and dates, checked and summed.
-- Grain: the `keys`: the contract columns that the file gives, the policy year and a row's fault.
-- Every rule runs here, once for each shape and not once for each policy.

with summed as (
    select
        {{ keys | join(", ") }},
        min(input_row) as first_row,
        count(*) as input_rows,
        sum(policies)::bigint as policies,
        coalesce(sum(sum_insured {{- "::decimal(28, 6) * policies" if "count" in given }}), 0) as sum_insured,
        max(amount) as largest_amount,
        sum(try_cast(amount * fraction as decimal(18, 6))) as weight_end,
        {{ "sum(try_cast(amount * instalment_ahead as decimal(18, 6)))" if "frequency" in given else "null::decimal(38, 6)" }} as instalment_ahead
    from policies
    group by all
),

completed as (
    select
        *,
        {%- for name in contract_columns if name not in keys %}
        null::{{ columns[name].type }} as {{ name }},
        {%- endfor %}
    from summed
),

-- `horizon` is the years from entry to the end of a life's table, and null outside the table.
placed as (
    select
        shape.*,
        bases.basis as basis_name,
        if(bases.generational, shape.cohort, 0) as generation,
        {%- for life in lives %}
        life{{ life }}.position as sex_position{{ life }},
        life{{ life }}.description as table_description{{ life }},
        nullif(life{{ life }}.horizons[if(entry_age{{ life }} >= 0, entry_age{{ life }} + 1, null)], 0) as horizon{{ life }},
        {%- endfor %}
    from completed as shape
    left join bases on bases.basis = coalesce(shape.basis, (select min(basis) from bases having count(*) = 1))
    {%- for life in lives %}
    left join life_tables as life{{ life }}
        on life{{ life }}.basis = bases.basis
        and life{{ life }}.sex = if(bases.by_sex, shape.sex{{ life }}, '')
    {%- endfor %}
),

resolved as (
    select
        *,
        coalesce(joint_cover = 'last_survivor', false) as last_survivor,
        if(last_survivor, greatest(horizon, horizon_2), least(horizon, horizon_2, horizon_3)) as longest,
        coalesce(term, longest) as n,
        coalesce(deferral, 0) as wait,
        coalesce(premium_term, if(product = 'annuity', greatest(wait, 1), n)) as m
    from placed
),

checked as (
    select
        *,
        {%- macro rule(column, when, says) %}
            case when {{ when }} then {'name': '{{ column }}', 'says': {{ says }}} end,
        {%- endmacro %}
        case when row_fault = 1 then [] else list_filter([
            {{- rule("count", "row_fault = 2", "'times the sum insured is 10^12 or more; split the row, or state amounts in thousands'") }}
            {{- rule("duration", "row_fault = 3", "'is a year or more from what the issue date gives; correct one, or set `columns = { duration = \"\" }`'") }}
            {{- rule("birth_date", "row_fault = 4", "'does not fit the entry age; correct one, or leave one empty'") }}
            {{- rule("basis", "basis_name is null", "'is empty, and there are several bases; name one'") }}
            {{- rule("issue_date" if "issue_date" in given else "duration", "policy_year is null", "'is empty; give an issue date or a duration'") }}
            {{- rule(age_column[""], "entry_age is null and policy_year is not null", "'is empty; give an entry age or a birth date'") }}
            {%- for life in lives %}
            {{- rule("sex" ~ life, "basis_name is not null and entry_age" ~ life ~ " is not null and sex_position" ~ life ~ " is null", "if(sex" ~ life ~ " is null, 'is empty, but basis ' || basis_name || ' has a table for each sex; fill it in', 'has no table on basis ' || basis_name || '; use one of its codes, or map it under `values`')") }}
            {{- rule(age_column[life], "sex_position" ~ life ~ " is not null and entry_age" ~ life ~ " is not null and horizon" ~ life ~ " is null", "'gives entry age ' || entry_age" ~ life ~ " || ', outside ' || table_description" ~ life ~ " || '; correct it, or use another table'") }}
            {{- rule(age_column[life], "policy_year >= horizon" ~ life ~ " and (term is null or last_survivor and policy_year < term)" ~ (" and alive" ~ life ~ " is not false" if life != "_3" else ""), "'makes the life ' || (entry_age" ~ life ~ " + policy_year) || ' by now, beyond ' || table_description" ~ life ~ " || '; correct it, or use a longer table'") }}
            {%- if life and "sex" ~ life not in defaulted %}
            {{- rule(age_column[life], "entry_age" ~ life ~ " is null and sex" ~ life ~ " is not null and policy_year is not null", "'is empty, but that life has a sex; give both or neither'") }}
            {%- endif %}
            {%- endfor %}
            {{- rule(age_column["_2"], "entry_age_2 is null and entry_age_3 is not null", "'is empty, but there is a third life; give it as the second'") }}
            {{- rule("joint_cover", "last_survivor and (entry_age_2 is null or entry_age_3 is not null)", "'needs exactly two lives; correct the lives or the cover'") }}
            {{- rule("alive", "alive = false and (not last_survivor or alive_2 = false)", "'means that the cover has ended; remove the policy, or correct its cover'") }}
            {{- rule("alive_2", "alive_2 = false and not last_survivor and entry_age_2 is not null", "'means that the cover has ended; remove the policy, or correct its cover'") }}
            {{- rule("term", "term is null and product not in ('whole_life', 'annuity')", "'is empty, but a ' || product || ' policy needs a term; give one, or use whole_life'") }}
            {{- rule("term", "term is not null and product = 'whole_life'", "'is given for whole life; leave it empty, or use the product term'") }}
            {{- rule("term", "term > longest and product <> 'whole_life'", "'runs past the end of the table, ' || longest || ' years after entry; shorten it, or use a longer table'") }}
            {{- rule("premium_term", "premium_term > n", "'is beyond the term of ' || n || ' years; shorten it'") }}
            {{- rule("deferral", "wait > 0 and product <> 'annuity'", "'is only for annuities; leave it empty'") }}
            {{- rule("deferral", "wait >= n and product = 'annuity'", "'leaves no payment within the term of ' || n || ' years, which counts from issue; correct one'") }}
        ], lambda fault: fault is not null) end as faults
    from resolved
)

select
    {{ keys | join(", ") }},
    faults,
    case
        when row_fault > 0 or len(faults) > 0 then 'quarantined'
        when policy_year < 0 then 'not_started'
        when policy_year > n or (policy_year = n and not on_anniversary) then 'expired'
        else 'in_force'
    end as status,
    basis_name,
    {
        'basis': basis_name,
        'term': n::int,
        'product': product::text,
        'premium_term': if(paid_up, 0, m)::int,
        'deferral': wait,
        'frequency': coalesce(frequency, 1),
        'backdated_years': coalesce(backdated_years, 0),
        'issue_year': generation,
        'last_survivor': last_survivor,
        {%- for life in lives %}
        'entry_age{{ life }}': entry_age{{ life }},
        'sex_position{{ life }}': if(entry_age{{ life }} is null, 0, sex_position{{ life }}),
        {%- endfor %}
        'alive': coalesce(alive, true),
        'alive_2': coalesce(alive_2 or entry_age_2 is null, true)
    } as contract,
    first_row,
    input_rows,
    policies,
    sum_insured,
    largest_amount,
    weight_end,
    instalment_ahead
from checked
