"""The second opinion on terms in months, arrears, rates by row and loadings.

All is on the Standard Ultimate model at 5%. Expected values are the method's reference values, or
are added up here payment by payment.
"""

from datetime import date
from math import exp, log

import pytest

from lifereserve.second_opinion.amounts import amounts
from lifereserve.second_opinion.mortality import Table
from lifereserve.second_opinion.policy import Unsound, read_policy
from lifereserve.second_opinion.totals import run_off, sensitivities

V = 1 / 1.05
LOAN = {"death": {"loan_interest": 0.08, "repayments": 12}}
ENDOWMENT, LIFE, ANNUITY = {"death": 1, "maturity": 1}, {"death": 1}, {"annuity": 1}
BOOKING = {"due_today": "unpaid", "reserve": "net", "floor": "none", "running_costs": False}


def survives(age, years):
    """Makeham's law, with the parameters of Dickson, Hardy and Waters."""
    return exp(-0.00022 * years - 2.7e-6 * 1.124**age * (1.124**years - 1) / log(1.124))


def alive(age, months):
    """The same, with deaths spread evenly over each year."""
    years, rest = divmod(months, 12)
    return survives(age, years) * (1 - rest / 12) + survives(age, years + 1) * rest / 12


TABLES = {"ultimate": Table({x: 1 - survives(x, 1) for x in range(20, 130)} | {130: 1.0})}


def settings(product, **basis):
    usual = {"table": "ultimate", "interest": 0.05, "mortality_factor": 1, "priced_on": None}
    usual |= {"expenses": None, "fractional": "uniform_deaths", "death_benefit": "end_of_year"}
    return {
        "valuation_date": "2025-12-31",
        "portfolio": {"age_rule": "last_birthday", "optional_columns": []},
        "products": {"ours": product},
        "bases": {"main": usual | basis},
        "booking": BOOKING | {"reference_rate": None},
        "f_method": {"mode": "paper"},
        "sensitivity": {"interest": None, "interest_shifts": [0.01], "mortality": []},
    }


def policy(config, age, duration=0, **cells):
    row = {"product": "ours", "sum_insured": 100_000, "entry_age": age, "duration": duration}
    return read_policy(row | cells, [], config, TABLES)


def valued(config, age, duration=0, **cells):
    figures = amounts(policy(config, age, duration, **cells), config)
    return {name: figure.value for name, figure in figures.items()}


PENSION = {"sum_insured": 12_000, "annuity_frequency": 12}
REFERENCE_VALUES = {
    "loan": (
        settings(LOAN, death_benefit="immediate"),
        {"age": 45, "term": 62 / 12, "premium_term": 1},
        [
            ("net_premium", 0, 221.58),
            ("reserve_exact", 2, 102.50),
            ("reserve_exact", 2.5, 75.98),
            ("reserve_exact", 5, 0.59),
        ],
    ),
    "endowment for 126 months": (
        settings(ENDOWMENT),
        {"age": 40, "term": 10.5, "frequency": 12},
        [
            ("net_premium", 0, 7313.88),
            ("reserve_exact", 10, 93_970.87),
            ("reserve_exact", 10.25, 96_985.44),
        ],
    ),
    "annuity in arrears": (
        settings(ANNUITY | {"arrears": True}),
        {"age": 80, "frequency": 4, "sum_insured": 100},
        [("net_premium", 0, 791.73)],
    ),
    "monthly pension for yearly premiums": (
        settings(ANNUITY),
        {"age": 55, "deferral": 10, **PENSION},
        [("net_premium", 0, 11_620.33)],
    ),
    "pension after 66 months": (
        settings(ANNUITY),
        {"age": 60, "deferral": 5.5, "premium_term": 1, **PENSION},
        [
            ("net_premium", 0, 115_873.28),
            ("reserve_exact", 5, 151_099.24),
            ("reserve_exact", 5.75, 154_400.88),
        ],
    ),
    "premiums that halve": (
        settings(LIFE | {"premiums": [1] * 10 + [0.5]}),
        {"age": 40, "premium_term": 20},
        [("net_premium", 0, 1148.58), ("reserve_exact", 10, 14_304.88)],
    ),
    "costs for each policy": (
        settings(
            LIFE,
            expenses={"alpha": 0.58, "max_alpha_term": 1, "beta": 0.02, "fee": 50, "initial": 450},
        ),
        {"age": 45},
        [("gross_premium", 0, 977.60), ("reserve_gross", 5, 3471.77)],
    ),
    "refund with interest": (
        settings({"maturity": 1, "refund": 1, "refund_interest": 0.05}),
        {"age": 40, "term": 20},
        [("net_premium", 0, 2880.25)],
    ),
    "spread acquisition costs": (
        settings(
            ENDOWMENT,
            expenses={"alpha": 0.025, "zillmer": 0.025},
            surrender_deduction=0,
            surrender_spread=5,
        ),
        {"age": 40, "term": 30},
        [
            ("surrender_value", 1, 1349.41),
            ("surrender_value", 3, 4244.67),
            ("reserve_zillmer", 1, 367.14),
            ("reserve_zillmer", 3, 3729.32),
        ],
    ),
}


@pytest.mark.parametrize("name", REFERENCE_VALUES)
def test_reference_values(name):
    config, cells, printed_values = REFERENCE_VALUES[name]
    for figure, duration, printed in printed_values:
        found = valued(config, duration=duration, **cells)[figure]
        assert found == pytest.approx(printed, abs=0.005), (figure, duration)


@pytest.mark.parametrize("name", REFERENCE_VALUES)
@pytest.mark.parametrize("duration", [0, 0.3, 5.1])
def test_the_run_off_adds_up_to_the_reserve(name, duration):
    config, cells, _ = REFERENCE_VALUES[name]
    flows = run_off(policy(config, duration=duration, **cells))
    signs = {"benefits_discounted": 1, "premiums_discounted": -1}
    discounted = sum(signs.get(column, 0) * amount for (column, _), amount in flows.items())
    reserve = valued(config, duration=duration, **cells)["reserve_exact"]
    assert (discounted, flows["reserve", 1]) == pytest.approx((reserve, reserve), abs=1e-6)


def test_an_annuity_in_arrears_with_a_guarantee_and_its_own_increase():
    config = settings({"annuity": {"growth": 0.02}, "arrears": True})
    cells = {"term": 41 / 12, "deferral": 7 / 12, "guarantee": 10 / 12, "premium_term": 1}
    cells |= {"frequency": 4, "benefit_rate": 0.1, "sum_insured": 4}
    dates = [*range(10, 41, 3), 41]
    expected = sum(
        1.1 ** (j // 4) * V ** (month / 12) * alive(85, 7 if j < 4 else month)
        for j, month in enumerate(dates)
    )
    assert valued(config, 85, **cells)["net_premium"] == pytest.approx(expected, rel=1e-12)
    assert valued(config, 85, 3.4167, **cells)["reserve_exact"] == pytest.approx(1.1**2)
    assert policy(config, 85, 3.42, **cells).status == "expired"


def test_a_loan_with_months_of_grace_and_rates_of_its_own():
    config = settings({"death": {"loan_interest": 0.08, "repayments": 4}})
    cells = {"term": 20 / 12, "deferral": 5 / 12, "premium_term": 1 / 12, "sum_insured": 1}
    balances = [1] * 8 + [0.8] * 3 + [0.6] * 3 + [0.4] * 3 + [0.2] * 3

    def premium(i):
        return sum(
            balance * (alive(70, k) - alive(70, k + 1)) / (1 + i) ** (1 if k < 12 else 20 / 12)
            for k, balance in enumerate(balances)
        )

    cells |= {"benefit_rate": 0, "interest": 0.02}
    assert valued(config, 70, **cells)["net_premium"] == pytest.approx(premium(0.02), rel=1e-12)
    moved = {row[1:3]: row[3].value for row in sensitivities(policy(config, 70, **cells), config)}
    assert moved["reserve_held", 0.06] == pytest.approx(premium(0.03) - premium(0.02))


def test_a_short_last_year_is_counted_in_days_to_the_end_of_the_term():
    found = policy(settings(LOAN), 40, None, issue_date=date(2024, 11, 30), term=15 / 12)
    assert (found.year, found.fraction) == (1, pytest.approx(31 / 90))
    assert found.duration == pytest.approx(1 + 31 / 365)


def test_the_premium_charged_is_this_years_and_has_its_loadings():
    expenses = {"fee": 24, "frequency_loading": {"12": 0.03}}
    product = ENDOWMENT | {"premiums": [2, 3]}
    cells = {"term": 10, "frequency": 12, "count": 2}
    plain = valued(settings(product), 40, 4.3, **cells)
    first = 1.03 * (plain["net_premium"] + 2 * 24)
    found = valued(settings(product, expenses=expenses), 40, 4.3, premium=0.75 * first, **cells)
    assert found["gross_premium"] == pytest.approx(first)
    assert found["premium_in_force"] == pytest.approx(1.5 * first)
    assert found["premium_gap"] == pytest.approx(0, abs=1e-8)
    for name in ("reserve_gross", "reserve_actual"):
        assert found[name] == pytest.approx(plain["reserve_exact"])
    rider = valued(settings(product, expenses=expenses), 40, rider=True, **cells)
    assert rider["gross_premium"] == pytest.approx(1.03 * plain["net_premium"])


@pytest.mark.parametrize(("duration", "kept"), [(0.9, 0.9), (1, 0.95), (7, 0.98)])
def test_a_deduction_by_policy_year(duration, kept):
    config = settings(ENDOWMENT, surrender_deduction=[0.1, 0.05, 0.02])
    found = valued(config, 40, duration, term=10)
    assert found["surrender_value"] == pytest.approx(kept * found["reserve_exact"])


@pytest.mark.parametrize(
    ("product", "cells"),
    [
        (LOAN, {"term": 5.1}),
        (LOAN, {"term": 0.5, "deferral": 0.5}),
        (LOAN, {"term": 0.5, "premium_term": 0.75}),
        (LIFE, {"term": 5, "deferral": 0.5}),
        (LIFE | {"premiums": {"growth": 0.02}}, {"benefit_rate": 0.03}),
    ],
)
def test_rows_that_cannot_be_valued(product, cells):
    with pytest.raises(Unsound):
        policy(settings(product), 40, **cells)
