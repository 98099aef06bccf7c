-- The entries of the accounts and of the sources that need no roll-forward.
-- Grain: policy, item. A policy that came and went has minus its row of the exits as its number.

-- What the exits file says was paid, where no stay has taken it up.
create table listed_payments as
select
    coalesce(number, -input_row) as number,
    reason,
    (amount * coalesce(old.exchange_rate, new.exchange_rate, 1))::decimal(28, 6) as gross,
    (gross * coalesce(old.original_share, new.original_share, 0))::decimal(28, 6) as ceded,
    coalesce(unvalued, false) as unvalued
from exits
left join (select policy_id, number, in_old, unvalued from matched) using (policy_id)
left join (select policy_id, exchange_rate, original_share from {{ old }}) as old
    on old.policy_id = exits.policy_id and in_old
left join (select policy_id, exchange_rate, original_share from {{ new }}) as new
    on new.policy_id = exits.policy_id and not in_old
where amount is not null and (used in ('passing', 'life') or used = 'exit' and unvalued);

-- The share of each policy that was ceded on original terms when its stay began.
create table stay_shares as
select number, original_share from matched join {{ old }} as old using (policy_id)
where in_old and old.status in ('in_force', 'given')
union all
select number, original_share from matched join {{ new }} as new using (policy_id)
where not in_old and new.status in ('in_force', 'given');

-- The booked reserve's lines without what the floor adds, which is a source of its own.
create view unfloored as
select
    number,
    policy_id,
    unvalued,
    line,
    reserve_booked - floor_addition as gross,
    0 {%- if reinsured %} + reserve_ceded - (floor_addition * original_share)::decimal(28, 6){% endif %} as ceded
from lines
join (select number, policy_id, unvalued from matched) using (number)
join stay_shares using (number);

-- Each altered policy's change, and the part of it that a declared bonus accounts for.
create table alterations as
with changed as (
    from unfloored where line in ('altered', 'first_deaths') and not unvalued
),

compared as (
    select
        changed.*,
        case
            when line = 'first_deaths' then 'mortality'
            when new.status = 'given' then 'given'
            when new.paid_up and old.paid_up is not true then 'paid_up'
            else 'alterations'
        end as source,
        coalesce(new.original_bonus, 0) - coalesce(old.original_bonus, 0) as declared,
        -- A premium that follows its schedule to within a thousandth is the same.
        old.original_premium * nullif(premium_growth, 1) as scheduled,
        coalesce(
            abs(new.original_premium - scheduled) <= 0.001 * scheduled,
            new.original_premium is not distinct from old.original_premium
        ) {%- for name in terms %} and new.{{ name }} is not distinct from old.{{ name }}{% endfor %} as same_terms,
        coalesce(new.reserve_bonus::double * declared / nullif(new.original_bonus, 0), 0) as its_reserve,
        new.original_share
    from changed
    join (select number, premium_growth from old_stays) using (number)
    join old_policies as old using (policy_id)
    join {{ new }} as new using (policy_id)
)

select
    number,
    source,
    gross,
    ceded,
    if(declared <> 0 and same_terms, gross, its_reserve::decimal(28, 6)) as gross_bonus,
    if(declared <> 0 and same_terms, ceded, (its_reserve * original_share)::decimal(28, 6)) as ceded_bonus
from compared;

insert into entries
select
    number,
    'accounts.change_in_reserve',
    coalesce(new_reserve_booked, 0) - coalesce(old_reserve_booked, 0),
    0 {%- if reinsured %} + coalesce(new_reserve_ceded, 0) - coalesce(old_reserve_ceded, 0){% endif %}
from matched
union all
select
    number,
    'sources.floor',
    coalesce(old_floor_addition, 0) - coalesce(new_floor_addition, 0) as fall,
    (fall * original_share)::decimal(28, 6)
from matched
join stay_shares using (number)
where fall <> 0
union all
select number, 'claims.' || reason, gross, ceded from listed_payments
union all
select
    number,
    'sources.' || case when unvalued then 'given' when reason = 'deaths' then 'mortality' else reason end,
    -gross,
    -ceded
from listed_payments
union all
select number, 'sources.bonuses', -gross_bonus, -ceded_bonus from alterations where gross_bonus <> 0
union all
select number, 'sources.' || source, gross_bonus - gross, ceded_bonus - ceded from alterations
union all
select
    number,
    'sources.' || case
        when line in ('exchange_rates', 'treaties') then line::text
        when line::text in {{ assumptions }} then 'assumptions'
        else 'given'
    end,
    -gross,
    -ceded
from unfloored
where unvalued or line::text in {{ assumptions }};
