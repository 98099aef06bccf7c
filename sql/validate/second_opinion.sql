-- Each figure of the sample against the second opinion's, as a share of what rounding allows.
-- Grain: figure. Two that are both absent agree; one alone fails.

select
    concat_ws(', ', input_file, 'row ' || input_row, 'policy ' || policy_id, 'basis ' || basis, figure)
        || format(' (ours {}, the other {})', coalesce(ours::text, 'none'), coalesce(other::text, 'none')) as subject,
    if(ours is null and other is null, 0, abs(ours - other) / allowed) as policy_error,
    policy_error as total_error,
    input_row
from second_opinion
