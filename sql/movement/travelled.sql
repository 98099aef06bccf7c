-- The old run's policies, where they stood and where they stand now, for the split of time.
-- Grain: policy. `exposed` is the duration up to which it could have died, within its term.

select
    number,
    contract_id::bigint as contract_id,
    continuing and arrived as rolls,
    row_policies::double as policies,
    coalesce(count, 1)::double * sum_insured::double as insured,
    coalesce(count, 1)::double * coalesce(bonus, 0)::double as bonus,
    coalesce(count, 1)::double * coalesce(premium, 0)::double as premium,
    old_shares.* exclude (number),
    least(opening.policy_year, contract.term)::bigint as year_0,
    opening.fraction as fraction_0,
    opening.instalment_ahead as ahead_0,
    opening.on_anniversary as on_anniversary_0,
    opening.policy_month::bigint as month_0,
    greatest(0, least(closing.policy_year, contract.term))::bigint as year_1,
    closing.fraction as fraction_1,
    closing.instalment_ahead as ahead_1,
    closing.on_anniversary as on_anniversary_1,
    closing.policy_month::bigint as month_1,
    closing.duration - coalesce(greatest(0, date '{{ day }}' - exits.day) / 365.25, 0) as left_at,
    greatest(opening.duration, least(if(movement_type = 'deaths', closing.duration, left_at), contract.term))
        as exposed,
    greatest(0, least(floor(greatest(opening.duration, left_at)), contract.term - 1))::bigint as year_left,
    movement_type = 'deaths' as died
from (select * exclude (term) from matched)
join old_shares using (number)
join opening using (number)
join closing using (number)
join (select contract_id, term from contracts) as contract using (contract_id)
left join (select policy_id, max(day) as day from exits where used = 'exit' group by all) as exits using (policy_id)
where opening.duration >= 0 and closing.duration is not null
order by contract_id
