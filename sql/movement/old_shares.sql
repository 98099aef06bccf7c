-- The shares of each policy that the old run's treaties took.
-- Grain: policy.

with policies as (
    select number, sum_insured, old_treaties as treaties, old_ceded_share as input_ceded_share from matched
)

select number, original_share, commission_share, risk_share, risk_premium_share from {{ ceded }}
