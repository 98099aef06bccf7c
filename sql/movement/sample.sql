-- The policies that the second opinion rolls forward: the kinds take turns, each in a repeatable order.
-- Grain: policy. One that a step could not revalue is left out, and named in a note of its own.
-- Those whose two totals differ are kinds of their own, so that a rare fault is not passed over.

with policies as (
    select number, policy_id, in_old, movement_type, from_issue, bereaved, unvalued
    from matched
    where not_split is null
        and (unvalued or policy_id not in (select policy_id from new_policies where status = 'given'))
),

described as (
    select policies.*, columns({{ columns }}) from policies join old_policies using (policy_id) where in_old
    union all by name
    select policies.*, columns({{ columns }}) from policies join new_policies using (policy_id) where not in_old
),

-- A kind is known by a hash, which is far quicker to sort than all that it is made of.
kinds as (
    select
        number,
        hash(
            movement_type, from_issue, bereaved, coalesce(source, ''), gross_bonus <> 0, amount is null, differs,
            unvalued
        ) as movement,
        -- What an exit costs depends most on the product, and on whether its annuity or guarantee runs.
        hash(
            product, duration < deferral, duration < coalesce(deferral, 0) + guarantee,
            coalesce(term % 1 > 0 and duration >= floor(term), false)
        ) as cover,
        hash(
            basis, product, frequency > 1, bonus > 0, premium > 0, guarantee > 0, entry_age_2 is null, treaties,
            floor_addition > 0, reserve_interest > 0, exchange_rate = 1, interest is null, benefit_rate is null,
            coalesce(annuity_frequency <> frequency, false)
        ) as contract,
        differs,
        md5_number_lower(policy_id) as lot
    from described
    left join (select number, source, gross_bonus from alterations) using (number)
    left join (select number, true as differs from differences) using (number)
    left join (select policy_id, max(amount) as amount from exits group by all) using (policy_id)
),

ranked as (
    select *, row_number() over (partition by movement, cover, contract order by lot) as turn
    from kinds
    qualify turn <= {{ size }}
),

by_cover as (
    select *, row_number() over (partition by movement, cover order by turn, lot) as cover_turn from ranked
)

select number
from by_cover
order by turn, row_number() over (partition by movement order by turn, cover_turn, lot), differs is null, lot
limit {{ size }}
