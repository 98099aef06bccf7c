-- All that is needed to value a policy, per unit of sum insured.
-- Grain: contract, policy year.

with own_hyperbola as (
    -- At most two terms, so the order of addition cannot matter.
    select
        contract_id,
        policy_year,
        sum(share * approximate) filter (anniversary = policy_year) as f_start,
        coalesce(sum(share * approximate) filter (anniversary > policy_year), 0) as f_end
    from hyperbolas
    group by all
),

joined as (
    select *
    from reserve_factors
    join (select contract_id, columns('.*_premium') as 'unit_\0' from premium_factors) using (contract_id)
    join cell_terms using (contract_id, policy_year)
    join own_hyperbola using (contract_id, policy_year)
),

-- A contract in months has its advances added to each line, in the place of irregular instalments.
shifted as (
    select
        * {%- if in_months %} exclude (
            {%- for line in shifted %}{{ line }}_shift_start, {{ line }}_shift_end, {% endfor %}
        ) replace (
            f_start + net_shift_start as f_start,
            f_end + net_shift_end as f_end,
            regular_premiums * cost as cost,
            regular_annuity * annuity as annuity,
            {%- for line in shifted %}
            {{ line }}_start + {{ line }}_shift_start as {{ line }}_start,
            {{ line }}_end + {{ line }}_shift_end as {{ line }}_end,
            {%- endfor %}
            {%- for curve in curves %}
            regular_premiums * {{ curve }}_due as {{ curve }}_due,
            {%- endfor %}
        ){% endif %}
    from joined
)

select
    shifted.*,
    largest_amount * 4 * greatest(
        1, unpack(abs(columns('_(start|end|premium)$')))
    ) as largest_result
from shifted
join (select contract_id, policy_year, largest_amount from cells) using (contract_id, policy_year)
