"""The best estimate, the forecast and the model points of contracts in months."""

import sys

import pandas as pd
import pytest
from books import ROOT
from projects import read, run

import lifereserve as lr

sys.path.append(str(ROOT))
from mutants import projected

pytestmark = pytest.mark.slow

MEN = lr.load_table("builtin:ch-1988-93-male")
PRODUCTS = {
    "loan": {"death": {"loan_interest": 0.08, "repayments": 12}},
    "in_arrears": {"annuity": 1, "arrears": True},
    "rising": {"death": 1, "refund": 1, "premiums": {"increase": 0.5}},
}


def estimate(cells, basis=None, **assumed):
    """Of a man who entered at 60, on a flat curve of 2%."""
    policy = {"policy_id": 1, "entry_age": 60, "sum_insured": 1e5} | cells
    return lr.value_policies(
        pd.DataFrame([policy]),
        lr.Basis(MEN, 0.025, **basis or {}),
        "2025-12-31",
        "unpaid",
        products=PRODUCTS,
        best_estimate=assumed,
        curves={"flat": {"rate": 0.02}},
        columns={"premium": "premium"} if "premium" in cells else {},
    ).iloc[0]


def alive(first, month):
    """The chance of living from one policy month to another."""
    chance = 1.0
    for k in range(first, month):
        chance *= (1 - MEN.q[60 + k // 12]) ** (1 / 12)
    return chance


def to_the_living(first, amounts):
    return sum(x * alive(first, k) * 1.02 ** ((first - k) / 12) for k, x in amounts.items())


def on_death(first, amounts):
    return sum(
        x * (alive(first, k) - alive(first, k + 1)) * 1.02 ** ((first - k - 1) / 12)
        for k, x in amounts.items()
    )


def test_a_loan_at_its_own_rate_falls_every_month():
    policy = estimate({"product": "loan", "term": 2.5, "duration": 0.5, "benefit_rate": 0.05})
    balance = {k: (1 - 1.05 ** ((k - 30) / 12)) / (1 - 1.05**-2.5) for k in range(6, 30)}
    assert policy.pv_benefits == pytest.approx(1e5 * on_death(6, balance), abs=1e-5)


def test_a_short_term_matures_in_its_own_month_without_a_last_bonus():
    policy = estimate({"product": "pure_endowment", "term": 2.25, "duration": 0.5}, bonus_rate=0.01)
    assert policy.pv_benefits == pytest.approx(to_the_living(6, {27: 1e5 * 1.01**2}), abs=1e-5)


def test_a_guarantee_in_arrears_pays_to_those_who_reached_it():
    terms = {"deferral": 5 / 12, "guarantee": 4 / 12, "term": 16 / 12, "annuity_frequency": 4}
    policy = estimate({"product": "in_arrears", "duration": 0} | terms)
    certain = sum(25_000 * alive(0, 5) * 1.02 ** (-k / 12) for k in (8, 11))
    later = to_the_living(0, {14: 25_000, 16: 25_000})
    assert policy.pv_benefits == pytest.approx(certain + later, abs=1e-5)


def test_the_premium_given_is_this_years_and_is_refunded_without_its_loading():
    terms = {"product": "rising", "term": 2.5, "duration": 1, "frequency": 2, "premium": 1560}
    loads = {"expenses": lr.Expenses(frequency_loading={2: 0.04})}
    policy = estimate(terms, loads, expenses={})
    premiums = to_the_living(12, {12: 780, 18: 780, 24: 1040})
    claims = on_death(12, {k: 1e5 + (2500 if k < 24 else 3500) for k in range(12, 30)})
    assert [policy.pv_premiums, policy.pv_benefits] == pytest.approx([premiums, claims], abs=1e-5)


@pytest.mark.parametrize("name", projected.BOOKING)
def test_a_book_with_every_feature_passes_its_gates(tmp_path, name):
    outcome = run(projected.write(tmp_path / name, name))
    assert outcome.status == "published"
    points = read(outcome.run_dir, "model_points")
    assert 7 < len(points) <= 40
    assert points[["interest", "benefit_rate", "annuity_frequency"]].notna().any().all()
