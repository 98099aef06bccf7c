-- A policy whose terms are as they were is expected to have the reserve that it has now, on its earlier
-- sum, if it is `uneven` or the assumptions have changed. Any other policy explains nothing.

update carried_on as old
set reserve_exact_move
    = new.reserve_exact::double * old.sum_insured::double / new.sum_insured::double - old.reserve_exact::double
from sampled_now as new
where new.policy_id = old.policy_id and new.sum_insured > 0 and (uneven or {{ revalued }})
    {%- for name, type in terms.items() %}
    and new.{{ name }}::{{ type }} is not distinct from old.{{ name }}::{{ type }}
    {%- endfor %}
