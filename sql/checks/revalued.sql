-- After a change of assumptions, a policy whose terms are as they were is expected to have the reserve
-- that it has now, on its earlier sum. Any other policy explains nothing.

update carried_on as old
set reserve_exact_move
    = new.reserve_exact::double * old.sum_insured::double / new.sum_insured::double - old.reserve_exact::double
from sampled_now as new
where new.policy_id = old.policy_id and new.sum_insured > 0
    {%- for name in terms %}
    and new.{{ name }}::text is not distinct from old.{{ name }}::text
    {%- endfor %}
