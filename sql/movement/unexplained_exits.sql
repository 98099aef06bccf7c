-- The policies that have left at a cost which is not known, so that there can be no accounts.
-- Grain: policy. No contract says what a row with a given reserve is paid, so it needs an amount.

select number, policy_id, unvalued, old_reserve_booked as reserve
from matched
left join (
    select policy_id, true as listed, count(amount) > 0 as priced from exits where used = 'exit' group by all
) using (policy_id)
where not in_new and case
    when listed then unvalued and not priced and movement_type <> 'other_exits'
    when unvalued then movement_type <> 'quarantined'
    else number in (select number from old_stays where left_otherwise)
end
