-- The table that the projection fills. docs/data-dictionary.md describes it.

create or replace table cash_flows (
    basis varchar, product varchar, month integer,
    policies double, deaths double, lapses double, maturities double,
    premiums double, survival_benefits double, death_benefits double, surrenders double,
    expenses double, commissions double, discount double, discount_claims double,
    {%- for name in ceded %}
    {{ name }} double,
    {%- endfor %}
);
