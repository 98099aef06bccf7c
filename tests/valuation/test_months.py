"""Contracts in months, against values worked out for the Standard Ultimate model at 5%."""

import pandas as pd
import pytest

import lifereserve as lr
from lifereserve.readers.tables import load_table

PRODUCTS = {
    "loan": {"death": {"loan_interest": 0.08, "repayments": 12}},
    "in_arrears": {"annuity": 1, "arrears": True},
    "stepped": {"death": 1, "premiums": [1] * 10 + [0.5]},
    "savings": {"maturity": 1, "refund": 1, "refund_interest": 0.05},
}


def valued(durations, basis=None, **columns):
    rows = {"policy_id": range(len(durations)), "duration": durations, "sum_insured": 100_000}
    on = lr.Basis(load_table("builtin:standard-ultimate"), 0.05, **basis or {})
    frame = pd.DataFrame(rows | columns)
    return lr.value_policies(frame, on, "2025-12-31", products=PRODUCTS, due_today="unpaid")


def cents(*amounts):
    return pytest.approx(amounts, abs=0.005)


def test_loan_cover_that_falls_monthly():
    rows = valued(
        [2, 2.5, 5, 62 / 12, 5.2],
        {"death_benefit": "immediate"},
        product="loan",
        entry_age=45,
        term=62 / 12,
        premium_term=1,
    )
    assert (rows.net_premium[0], *rows.reserve_exact) == cents(221.58, 102.50, 75.98, 0.59, 0, 0)
    assert list(rows.status)[3:] == ["in_force", "expired"]


def test_an_endowment_with_a_short_last_year():
    rows = valued([10, 10.25, 10.5], product="endowment", entry_age=40, term=10.5, frequency=12)
    expected = cents(7313.88, 93_970.87, 96_985.44, 100_000)
    assert (rows.net_premium[0], *rows.reserve_exact) == expected


def test_an_annuity_in_arrears():
    """Dickson, Hardy and Waters, table 5.1, give 7.917."""
    rows = valued([0], product="in_arrears", entry_age=80, frequency=4, sum_insured=100)
    assert (rows.net_premium[0],) == cents(791.73)


def test_a_guarantee_in_arrears_is_owed_until_its_last_instalment():
    """Fourteen guaranteed months make two yearly instalments, after one year and after two."""
    terms = {"product": "in_arrears", "entry_age": 70, "guarantee": 14 / 12, "alive": False}
    rows = valued([1, 1.5, 2, 2.1], **terms, sum_insured=1000)
    assert tuple(rows.reserve_exact) == cents(1000 + 1000 / 1.05, (1000 / 1.05 + 1000) / 2, 1000, 0)
    assert list(rows.status) == ["in_force"] * 3 + ["expired"]


def test_a_monthly_pension_from_yearly_premiums():
    terms = {"product": "annuity", "entry_age": 55, "deferral": 10, "annuity_frequency": 12}
    assert (valued([0], **terms, sum_insured=12_000).net_premium[0],) == cents(11_620.33)


def test_a_deferral_in_months():
    terms = {"product": "annuity", "entry_age": 60, "deferral": 5.5, "premium_term": 1}
    rows = valued([5, 5.75], **terms, frequency=12, sum_insured=12_000)
    assert (rows.net_premium[0], *rows.reserve_exact) == cents(115_873.28, 151_099.24, 154_400.88)


def test_premiums_that_halve():
    rows = valued([10], product="stepped", entry_age=40, premium_term=20)
    assert (rows.net_premium[0], rows.reserve_exact[0]) == cents(1148.58, 14_304.88)
    assert (rows.premium_in_force[0],) == cents(1148.58 / 2)


def test_a_first_commission_a_fee_and_an_initial_cost():
    loads = lr.Expenses(alpha=0.58, max_alpha_term=1, beta=0.02, fee=50, initial=450)
    rows = valued([5], {"expenses": loads}, product="whole_life", entry_age=45)
    assert (rows.gross_premium[0], rows.reserve_gross[0]) == cents(977.60, 3471.77)


def test_a_refund_with_interest():
    assert (valued([0], product="savings", entry_age=40, term=20).net_premium[0],) == cents(2880.25)


@pytest.mark.parametrize(("years", "values"), [(5, (1349.41, 4244.67)), (None, (367.14, 3729.32))])
def test_acquisition_costs_that_are_spread(years, values):
    basis = {"expenses": lr.Expenses(0.025, 0.025), "surrender_deduction": 0}
    terms = {"product": "endowment", "entry_age": 40, "term": 30}
    rows = valued([1, 3], basis | {"surrender_spread": years}, **terms)
    assert tuple(rows.surrender_value) == cents(*values)
