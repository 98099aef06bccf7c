-- What each row of a file of exits is used for, and the reasons that this gives to the policies.
-- An exit that was reported late counts when its policy leaves the book.

-- A policy that neither run knows, and that left within the period, came and went.
update exits
set used = if(
    day > date '{{ first_day }}' and day <= date '{{ last_day }}'
        and (reason in ('deaths', 'surrenders') or amount is not null)
        and policy_id not in (
            select policy_id from old_policies where status <> 'not_started' and policy_id is not null
            union all
            select policy_id from new_policies where status = 'quarantined' and policy_id is not null
        ),
    'passing',
    'unknown'
);

update exits
set used = case
    when exits.day > date '{{ last_day }}' and in_new then 'later'
    when not in_new then 'exit'
    when reason = 'deaths' and bereaved and (in_old or from_issue) then 'life'
    else 'in_force'
end
from matched
where matched.policy_id = exits.policy_id;

update matched
set movement_type = if(used = 'life', 'first_deaths', reason)
from (select distinct policy_id, used, reason from exits where used in ('exit', 'life')) as listed
where listed.policy_id = matched.policy_id and in_old;
