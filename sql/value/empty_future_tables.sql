-- The tables that the forecast's kernel fills. Losses are net of reinsurance.

create or replace temp table future_totals (
    basis varchar, product varchar, year integer, policies double,
    reserve_chosen double, reserve_bonus double, reserve_expense double, floor_addition double,
    reserve_interest double, reserve_ceded double, best_estimate double, best_estimate_ceded double,
    opening_discount double, discount double
);

create or replace temp table future_losses (
    basis varchar, product varchar, year integer, scenario varchar, change double, adverse_change double
);
