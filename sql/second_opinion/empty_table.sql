-- The table that the second opinion fills. docs/data-dictionary.md describes it.

create or replace table second_opinion (
    input_file varchar, input_row bigint, policy_id varchar, basis varchar, figure varchar,
    ours double, other double, difference double, allowed double
);
