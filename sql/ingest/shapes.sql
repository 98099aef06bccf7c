-- Policies that are alike in all but their amounts and dates, checked and summed.
-- Grain: the `keys`: the contract columns that the file gives, the policy year and a row's fault.
-- Every rule of rules.toml runs here, once for each shape and not once for each policy.

with summed as (
    select
        {%- for key in keys %}
        {{ key }},
        {%- endfor %}
        min(input_row) as first_row,
        count(*) as input_rows,
        sum(policies)::{{ count_type }} as policies,
        coalesce(sum(insured), 0) as sum_insured,
        max(amount) as largest_amount,
        sum(try_cast(amount * fraction as decimal(18, 6))) as weight_end,
        sum(try_cast(if(k > 1, amount * instalment_ahead, null) as decimal(18, 6))) as instalment_ahead
    from policies
    group by all
),

completed as (
    select
        *,
        {%- for name, type in absent.items() %}
        null::{{ type }} as {{ name }},
        {%- endfor %}
        true as alive_3,
        [{% for name in defaulted %}'{{ name }}', {% endfor %}]::text[] as defaulted,
        row_fault = -1 as excluded,
        row_fault = 1 as unreadable,
        row_fault = 2 as amount_too_large,
        row_fault = 3 as duration_disagrees,
        row_fault = 4 as birth_date_disagrees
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
        life{{ life }}.description as mortality_table{{ life }},
        if(entry_age{{ life }} >= 0, entry_age{{ life }} + 1, null) as place{{ life }},
        nullif(life{{ life }}.horizons[place{{ life }}], 0) as horizon{{ life }},
        entry_age{{ life }} + policy_year as age{{ life }},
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
        -- Systems write a term up to their table's end, or 999, for cover that lasts for life.
        case product
            when 'whole_life' then term is null or term >= longest - 1
            when 'annuity' then term is null or term > longest
            else false
        end as for_life,
        if(for_life, longest, term) as n,
        coalesce(deferral, 0) as wait,
        case
            when premium_term is null then if(product = 'annuity', greatest(wait, 1), n)
            when for_life and premium_term >= least(term, n) then n
            else premium_term
        end as m
    from placed
),

checked as (
    select
        *,
        case when excluded or unreadable then [] else list_filter([
            {%- for rule in rules %}
            -- {{ rule.name }}
            case when {{ rule.when }}
            then {'name': '{{ rule.column }}', 'says':
                {{ rule.says }}
            } end,
            {%- endfor %}
        ], lambda fault: fault is not null) end as faults
    from resolved
)

select
    {%- for key in keys %}
    {{ key }},
    {%- endfor %}
    faults,
    case
        when excluded then 'excluded'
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
