-- A row of every kind that the book has, for the second opinion's sample: each product in each
-- state and on each basis, each table, and each product in force with each feature.
-- Grain: file, input row.

with policy_classes as (
    select
        *,
        {%- for name in absent %}
        null as {{ name }},
        {%- endfor %}
        first_place as place,
        status = 'in_force' as valued
    from {{ policy_classes }}
),

-- Features are told from the columns as they were read, and not from the contract made of them.
kinds as (
    select
        status,
        product,
        if(valued, frequency, null) as frequency,
        if(valued, paid_up, null) as paid_up,
        if(valued, joint_cover, null) as joint_cover,
        if(valued, alive, null) as alive,
        if(valued, alive_2, null) as alive_2,
        valued and entry_age_2 is not null as second_life,
        valued and entry_age_3 is not null as third_life,
        valued and backdated_years <> 0 as backdated,
        valued and term is null as for_life,
        -- A term such as 999 means for life too, and so may decide whether the policy can lapse.
        valued and term > contract.term as term_beyond_table,
        valued and premium_term = 1 as single_premium,
        valued and contract.premium_term = 1 and frequency > 1 as single_premium_with_frequency,
        valued and premium_term > 1 as limited_premiums,
        valued and on_anniversary as on_anniversary,
        valued and policy_year = 0 as first_year,
        valued and policy_year = 0 and not on_anniversary and contract.premium_term = 1 as just_paid_in_full,
        if(valued, least(contract.term - policy_year, 2), null) as years_left,
        if(valued, greatest(0, least(contract.premium_term - policy_year, 2)), null) as premium_years_left,
        valued and deferral > policy_year as deferred,
        valued and guarantee > 0 as guaranteed,
        valued and guarantee > 0 and policy_year >= coalesce(deferral, 0)
            and policy_year < coalesce(deferral, 0) + guarantee as in_guarantee,
        if(valued and reversion is not null, concat(alive, alive_2, guarantee > 0), null) as reversion,
        valued and extra_mortality <> 0 as rated,
        valued and annuity_frequency <> coalesce(frequency, 1) as two_frequencies,
        valued and interest is not null as own_interest,
        if(valued, benefit_rate = 0, null) as own_benefit_rate,
        {%- if in_months %}
        if(valued, least(months_paid, 2), null) as months_into_the_year,
        valued and term < 1 as under_a_year,
        -- What ends within a policy year: is the policy before that year, in it or after it, and past that day?
        {%- for end in ends %}
        if(
            valued and round(12 * ({{ end }})) % 12 > 0,
            [sign(policy_year - floor({{ end }})), sign(12 * policy_year + months_passed - round(12 * ({{ end }})))],
            null
        ) as odd_end_{{ loop.index }},
        {%- endfor %}
        {%- endif %}
        status = 'expired' and policy_year = contract.term as just_expired,
        min(place) as place
    from policy_classes
    group by all
),

features as (
    from (select status, product, place, columns(* exclude (status, product, place))::text from kinds)
    unpivot (value for feature in (columns(* exclude (status, product, place))))
),

firsts as (
    select min(place) as place from features group by status, product, feature, value
    union
    select min(place) from policy_classes where valued group by basis_name, product
    union
    select min(place) from policy_classes where valued group by basis_name, interest is null
    {%- if loaded_by_frequency %}
    union
    select min(place) from policy_classes where valued group by basis_name, frequency, premium_term = 1
    {%- endif %}
    union
    select min(place) from policy_classes where valued group by basis_name, contract.sex_position, sex
)

select place // {{ stride }} as file, place % {{ stride }} as input_row
from firsts
order by all
