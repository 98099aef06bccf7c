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

kinds as (
    select
        number,
        policy_id,
        [
            movement_type::text, from_issue::text, bereaved::text, coalesce(source, ''), (gross_bonus <> 0)::text,
            (amount is null)::text, differs::text, unvalued::text
        ] as movement,
        -- What an exit costs depends most on the product, and on whether its annuity or guarantee runs.
        [
            product::text, (duration < deferral)::text, (duration < coalesce(deferral, 0) + guarantee)::text,
            coalesce(term % 1 > 0 and duration >= floor(term), false)::text
        ] as cover,
        [
            basis::text, product::text, (frequency > 1)::text, (bonus > 0)::text, (premium > 0)::text,
            (guarantee > 0)::text, (entry_age_2 is null)::text, treaties, (floor_addition > 0)::text,
            (reserve_interest > 0)::text, (exchange_rate = 1)::text, (interest is null)::text,
            (benefit_rate is null)::text, coalesce(annuity_frequency <> frequency, false)::text
        ] as contract,
        differs,
        md5_number_lower(policy_id) as lot
    from described
    left join (select number, source, gross_bonus from alterations) using (number)
    left join (select number, true as differs from differences) using (number)
    left join (select policy_id, max(amount) as amount from exits group by all) using (policy_id)
),

ranked as (
    select *, row_number() over (partition by movement, cover, contract order by lot) as turn from kinds
),

by_cover as (
    select *, row_number() over (partition by movement, cover order by turn, lot) as cover_turn from ranked
)

select number
from by_cover
order by turn, row_number() over (partition by movement order by turn, cover_turn, lot), differs is null, lot
limit {{ size }}
