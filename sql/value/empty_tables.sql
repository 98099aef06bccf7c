-- The tables that the mathematics fills, basis by basis. docs/data-dictionary.md describes them.

create or replace table premium_factors (
    contract_id integer,
    {%- for kind in kinds %}
    {{ kind }}_premium double,
    {%- endfor %}
    fpt_renewal_premium double
    {%- if per_policy %},
    per_policy_premium double
    {%- endif %}
);

create or replace table reserve_factors (
    contract_id integer,
    policy_year integer,
    {%- for factor in factors %}
    {{ factor }} double,
    {%- endfor %}
);

create or replace table hyperbolas (
    contract_id integer, policy_year integer, anniversary integer, share double,
    group_id integer, duration integer, weight double,
    zone_start integer, zone_end integer, c double, w double, r double, epsilon double,
    carried_exact boolean, approximate double, exact double
);

create or replace table group_reserves (
    group_id integer, basis varchar, mode varchar, duration integer,
    policies {{ count_type }}, policies_exact {{ count_type }},
    sum_c double, sum_w double, r_mean double, sum_q double, r_min double, r_max double,
    sum_epsilon double, payments_due double, rounding double,
    reserve_f double, reserve_f_lower double, reserve_f_upper double, reserve_exact double,
    gh_spread double
);

create or replace table example_curve (
    contract_id integer, anniversary integer, zone_start integer, exact double, approximate double
);
