-- What each row of a file of exits is used for, and the reasons that this gives to the policies.
-- An exit that was reported late counts when its policy leaves the book.

update exits set used = 'unknown';

update exits
set used = case
    when exits.day > date '{{ day }}' and in_new then 'later'
    when not in_new then 'exit'
    when reason = 'deaths' and bereaved then 'life'
    else 'in_force'
end
from matched
where matched.policy_id = exits.policy_id and in_old;

update matched
set movement_type = if(used = 'life', 'first_deaths', reason)
from (select distinct policy_id, used, reason from exits where used in ('exit', 'life')) as listed
where listed.policy_id = matched.policy_id;
