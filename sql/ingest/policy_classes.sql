-- Policies with the same terms and policy year form a class. This sums and checks each class.
-- Grain: the `keys`: the contract columns that the file gives, the policy year and a row's fault.
-- Every rule of rules.toml runs here, once for each policy class and not once for each policy.

with summed as (
    select
        {%- for key in keys %}
        {{ key }},
        {%- endfor %}
        min(input_row) + {{ first_place }} as first_place,
        min(input_row {%- if bundled %} % {{ stride }}{% endif %}) as first_row,
        count(*) as input_rows,
        sum(policies)::{{ count_type }} as policies,
        coalesce(sum(insured), 0) as sum_insured,
        {%- if converted %}
        coalesce(sum(original_insured), 0) as original_sum_insured,
        {%- endif %}
        {%- if has_given %}
        count(*) filter (given_reserve = 0) as given_as_zero,
        {%- endif %}
        {%- for _ in treaties %}
        count(*) filter (share_{{ loop.index }} > 0) as ceding_{{ loop.index }},
        {%- endfor %}
        max(largest_amount) as largest_amount,
        sum(try_cast(amount * fraction as {{ sum_type }})) as weight_end,
        sum(try_cast(if(k > 1, amount * instalment_ahead, null) as {{ sum_type }})) as instalment_ahead,
        {%- if has_annuity_frequency %}
        sum(try_cast(amount * annuity_ahead as {{ sum_type }})) as annuity_ahead,
        {%- for name in summed_amounts %}
        sum(try_cast({{ name }}_amount * policies.annuity_ahead as {{ sum_type }})) as {{ name }}_annuity_ahead,
        {%- endfor %}
        {%- endif %}
        {%- for name in summed_amounts %}
        sum(try_cast({{ name }}_amount as {{ sum_type }})) as {{ name }}_total,
        sum(try_cast({{ name }}_amount * fraction as {{ sum_type }})) as {{ name }}_end,
        sum(try_cast({{ name }}_amount * policies.instalment_ahead as {{ sum_type }})) as {{ name }}_ahead,
        {%- endfor %}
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
        row_fault = -3 as ended,
        row_fault = -2 as given,
        row_fault = -1 as excluded,
        row_fault = 1 as unreadable,
        row_fault = 2 as amount_too_large,
        row_fault = 3 as duration_disagrees,
        row_fault = 4 as birth_date_disagrees,
        row_fault = 5 as too_large_once_converted,
        row_fault = 6 as reason_without_date,
        row_fault = 7 as exit_before_issue,
        row_fault = 8 as yearly_premium_too_large
    from summed
),

-- `horizon` is the years from entry to the end of a life's table, and null outside the table.
placed as (
    select
        policy_class.*,
        products.* exclude (product, premium_levels),
        bases.basis as basis_name,
        bases.priced,
        if(bases.generational, policy_class.cohort, 0) as generation,
        {%- for life in lives %}
        life{{ life }}.position as sex_position{{ life }},
        life{{ life }}.description as mortality_table{{ life }},
        if(entry_age{{ life }} >= 0, entry_age{{ life }} + 1, null) as place{{ life }},
        nullif(life{{ life }}.horizons[place{{ life }}], 0) as horizon{{ life }},
        entry_age{{ life }} + policy_year as age{{ life }},
        {%- if abrupt_ends %}
        {'name': life{{ life }}."table", 'years': life{{ life }}.abrupt_end - entry_age{{ life }}} as own_end{{ life }},
        {%- if priced %}
        {'name': priced{{ life }}."table", 'years': priced{{ life }}.abrupt_end - entry_age{{ life }}}
            as pricing_end{{ life }},
        {%- endif %}
        {%- if projected %}
        {'name': expected{{ life }}."table", 'years': expected{{ life }}.abrupt_end - entry_age{{ life }}}
            as assumed_end{{ life }},
        {%- endif %}
        {%- endif %}
        {%- if priced %}
        priced{{ life }}.position as priced_position{{ life }},
        priced{{ life }}.description as priced_table{{ life }},
        nullif(priced{{ life }}.horizons[place{{ life }}], 0) as priced_horizon{{ life }},
        {%- endif %}
        {%- if projected %}
        expected{{ life }}.position is not null or choice.basis is null as has_expected_table{{ life }},
        coalesce(expected{{ life }}.description, mortality_table{{ life }}) as expected_table{{ life }},
        if(choice.basis is null, horizon{{ life }}, nullif(expected{{ life }}.horizons[place{{ life }}], 0))
            as expected_horizon{{ life }},
        {%- endif %}
        {%- endfor %}
    from completed as policy_class
    left join products on products.product = policy_class.product::text
    left join bases on bases.basis = coalesce(
        policy_class.basis, (select min(basis) from bases where not only_prices having count(*) = 1)
    )
    {%- if projected %}
    left join (select distinct basis, product from expected_tables) as choice
        on choice.basis = bases.basis and choice.product = products.product
    {%- endif %}
    {%- for life in lives %}
    left join life_tables as life{{ life }}
        on life{{ life }}.basis = bases.basis
        and life{{ life }}.sex = if(bases.by_sex, policy_class.sex{{ life }}, '')
    {%- if priced %}
    left join pricing_tables as priced{{ life }}
        on priced{{ life }}.basis = bases.basis
        and priced{{ life }}.sex = if(bases.priced_by_sex, policy_class.sex{{ life }}, '')
    {%- endif %}
    {%- if projected %}
    left join expected_tables as expected{{ life }}
        on expected{{ life }}.basis = choice.basis and expected{{ life }}.product = choice.product
        and expected{{ life }}.sex in ('', policy_class.sex{{ life }}::text)
    {%- endif %}
    {%- endfor %}
),

covered as (
    select
        *,
        coalesce(deferral, 0) as wait,
        coalesce(guarantee, 0) as certain,
        -- Twelfths of a year are rounded alike, so that they compare as equal.
        {%- if in_months %}
        round(12 * (wait + certain)) / 12 as guarantee_end,
        (12 * policy_year + months_passed) / 12 as years_passed,
        12 // coalesce(annuity_frequency, frequency, 1) as annuity_period,
        {%- endif %}
        {%- if not in_months %}
        wait + certain as guarantee_end,
        policy_year as years_passed,
        {%- endif %}
        coalesce(joint_cover = 'last_survivor', false) as last_survivor,
        is_annuity and entry_age_2 is not null and entry_age_3 is null and joint_cover is null as may_revert,
        coalesce(may_revert and reversion is not null, false) as reverts,
        last_survivor or reverts as either_life,
        coalesce(alive, true) as first_alive,
        coalesce(alive_2 or entry_age_2 is null, true) as second_alive,
        if(either_life, first_alive or second_alive, first_alive and second_alive) as lives_covered,
        certain > 0 and years_passed >= wait as guarantee_reached,
        if(either_life, greatest(horizon, horizon_2), least(horizon, horizon_2, horizon_3)) as lives_end,
        if(certain > 0 and guarantee_end > lives_end, ceil(guarantee_end)::int, lives_end) as longest
    from placed
),

-- Systems write a term up to their table's end, or 999, for cover that lasts for life.
termed as (
    select
        *,
        not needs_term and (term is null or term > longest or lifelong and term >= longest - 1) as for_life,
        if(for_life, longest, term) as n,
        premium_term is null and not is_annuity or for_life and premium_term >= least(term, n) as pays_throughout
    from covered
),

resolved as (
    select
        *,
        if(pays_throughout, n, coalesce(premium_term, greatest(wait, 1))) as m,
        {%- if priced %}
        if(
            either_life,
            greatest(priced_horizon, priced_horizon_2),
            least(priced_horizon, priced_horizon_2, priced_horizon_3)
        ) as priced_end,
        if(certain > 0 and guarantee_end > priced_end, ceil(guarantee_end)::int, priced_end) as priced_longest,
        if(for_life, priced_longest, term) as priced_n,
        if(pays_throughout, priced_n, m) as priced_m,
        {%- endif %}
        {%- if projected %}
        if(
            either_life,
            greatest(expected_horizon, expected_horizon_2),
            least(expected_horizon, expected_horizon_2, expected_horizon_3)
        ) as expected_end,
        {%- for life in lives %}
        coalesce(
            alive{{ life }} is not false and policy_year + (not on_anniversary)::int > expected_horizon{{ life }}, false
        ) as outlived{{ life }},
        {%- endfor %}
        {%- endif %}
        case
            when policy_year < 0 then 'not_started'
            when policy_year > ceil(n) or (policy_year = ceil(n) and not on_anniversary) then 'expired'
            {%- if in_months %}
            -- In arrears, a guarantee lasts until its last instalment has been paid.
            when not lives_covered and in_arrears and certain > 0 then if(
                least(12 * policy_year + months_paid, round(12 * n))
                    > round(12 * wait) + ceil(round(12 * certain) / annuity_period) * annuity_period,
                'expired', 'in_force'
            )
            {%- endif %}
            when not lives_covered and years_passed >= guarantee_end then 'expired'
            else 'in_force'
        end as state
    from termed
),

checked as (
    select
        *,
        {%- for name, listed in rules.items() %}
        case when excluded or ended or given or unreadable then [] else list_filter([
            {%- for rule in listed %}
            -- {{ rule.name }}
            case when {{ rule.when }}
            then {'name': '{{ rule.column }}', 'says':
                {{ rule.says }}
            } end,
            {%- endfor %}
        ], lambda fault: fault is not null) end as {{ name }}_faults,
        {%- endfor %}
        {%- if projected %}
        -- Only a policy that is sound and in force has a best estimate.
        if(state = 'in_force' and len(reserve_faults) = 0, best_estimate_faults, []) ||
        {%- endif %}
        reserve_faults as faults
    from resolved
)

select
    {%- for key in keys %}
    {{ key }},
    {%- endfor %}
    faults,
    case
        when excluded then 'excluded'
        when ended then 'ended'
        when given then 'given'
        when row_fault > 0 or len(faults) > 0 then 'quarantined'
        else state
    end as status,
    basis_name,
    {
        'basis': basis_name,
        {%- if has_interest %}
        'interest': interest,
        {%- endif %}
        'term': ceil(n)::int,
        'product': product::text,
        'premium_term': ceil(if(paid_up, 0, m))::int,
        'deferral': floor(wait)::int,
        {%- if in_months %}
        'term_months': round(12 * n)::int,
        'premium_months': round(12 * if(paid_up, 0, m))::int,
        'deferral_months': round(12 * wait)::int,
        'guarantee_months': round(12 * certain)::int,
        {%- endif %}
        'frequency': coalesce(frequency, 1),
        {%- if has_annuity_frequency %}
        'annuity_frequency': coalesce(if(is_annuity, annuity_frequency, null), frequency, 1),
        {%- endif %}
        {%- if has_benefit_rate %}
        'benefit_rate': if(has_rate, benefit_rate, null),
        {%- endif %}
        'backdated_years': coalesce(backdated_years, 0),
        'issue_year': generation,
        'last_survivor': last_survivor,
        {%- for life in lives %}
        'entry_age{{ life }}': entry_age{{ life }},
        'sex_position{{ life }}': if(entry_age{{ life }} is null, 0, sex_position{{ life }}),
        {%- endfor %}
        'alive': first_alive,
        'alive_2': second_alive,
        'for_life': for_life and not only_annuity,
        {%- if optional_terms %}
        'guarantee': ceil(certain)::int,
        'reached': certain = 0 or first_alive and second_alive or guarantee_reached,
        'reversion': if(reverts, reversion, null),
        'extra_mortality': coalesce(extra_mortality, 0),
        {%- endif %}
        {%- if projected %}
        'open_term': for_life,
        'open_premiums': coalesce(for_life and pays_throughout, false),
        {%- for life in lives %}
        'sex{{ life }}': if({{ sexes_needed }} and entry_age{{ life }} is not null, sex{{ life }}::text, null),
        {%- endfor %}
        {%- endif %}
        {%- if has_premium %}
        'charged': charged,
        {%- endif %}
        {%- if priced %}
        'priced_term': ceil(priced_n)::int,
        'priced_premium_term': ceil(if(paid_up, 0, priced_m))::int,
        {%- if in_months %}
        'priced_term_months': round(12 * priced_n)::int,
        'priced_premium_months': round(12 * if(paid_up, 0, priced_m))::int,
        {%- endif %}
        {%- for life in lives %}
        'priced_sex_position{{ life }}': if(entry_age{{ life }} is null, 0, priced_position{{ life }}),
        {%- endfor %}
        {%- endif %}
        {%- if in_months %}
        'months_passed': months_passed,
        'months_paid': months_paid,
        {%- endif %}
    } as contract,
    {%- if abrupt_ends %}
    -- The tables whose abrupt end the cover reaches. Other entries are null.
    [
        {%- for life in lives %}
        if(n > own_end{{ life }}.years, own_end{{ life }}.name, null),
        {%- if priced %}
        if(priced_n > pricing_end{{ life }}.years, pricing_end{{ life }}.name, null),
        {%- endif %}
        {%- if projected %}
        if(if(for_life, expected_end, n) > assumed_end{{ life }}.years, assumed_end{{ life }}.name, null),
        {%- endif %}
        {%- endfor %}
    ] as abrupt_tables,
    {%- endif %}
    first_place,
    first_row,
    input_rows,
    policies,
    sum_insured,
    {%- if converted %}
    original_sum_insured,
    {%- endif %}
    {%- if has_given %}
    if(is_annuity is null, 0, given_as_zero) as known_and_given_as_zero,
    {%- endif %}
    {%- for _ in treaties %}
    ceding_{{ loop.index }},
    {%- endfor %}
    largest_amount,
    weight_end,
    instalment_ahead,
    {%- if has_annuity_frequency %}
    columns('annuity_ahead$'),
    {%- endif %}
    {%- for name in summed_amounts %}
    {{ name }}_total,
    {{ name }}_end,
    {{ name }}_ahead,
    {%- endfor %}
from checked
