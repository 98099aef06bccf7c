"""Premiums and reserves against publications, first principles and their own recursions."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from books import random_basis, random_book, random_contracts, sample, swiss
from numpy.testing import assert_allclose

from lifereserve.actuarial.basis import Basis, Expenses
from lifereserve.actuarial.book import Book
from lifereserve.actuarial.contracts import Contracts
from lifereserve.actuarial.laws import STANDARD_ULTIMATE
from lifereserve.actuarial.mortality import MortalityTable
from lifereserve.actuarial.recursion import recursion
from lifereserve.actuarial.reserves import Valuation
from lifereserve.actuarial.run_off import run_off
from lifereserve.readers.tables import load_table

STANDARD = Basis(STANDARD_ULTIMATE.table("standard"), 0.05)
KINDS = ("net", "zillmer", "expense", "gross", "fpt")


def valued(basis, *args, **terms):
    return Valuation(Contracts.of(basis, *args, **terms), basis)


def recursive_reserves(contracts, basis, premium):
    at_issue, now, *_ = recursion(contracts, basis)
    return now[0] - premium * now[2], at_issue[0, 0] - premium * at_issue[2, 0]


def test_jecklin_zimmermann_35_35_endowment():
    curve = 1000 * valued(swiss(), "endowment", 35, term=35).net.curve[:, 0]
    printed = [0, 20.24, 105.76, 197.43, 345.26, 451.71, 625.44, 828.38, 908.64, 1000]
    # The authors rounded by hand, which costs up to 0.03 per mille.
    assert_allclose(curve[[0, 1, 5, 9, 15, 19, 25, 31, 33, 35]], printed, atol=0.03)


def test_standard_ultimate_whole_life_values():
    values = valued(STANDARD, "whole_life", [20, 63, 100], premium_term=1).net_premium
    assert_allclose(values, [0.04922, 0.32785, 0.87068], atol=5e-6)  # printed to five places


def test_standard_ultimate_joint_and_monthly_values():
    # Dickson, Hardy and Waters print ä(60) = 14.9041, ä(60:70) = 11.2220, and at 5%
    # α(12) = 1.00020, β(12) = 0.46651, i/δ = 1.02480 and A(60) = 0.29028.
    assert valued(STANDARD, "annuity", 60, 70).net_premium == pytest.approx(11.2220, abs=5e-5)
    monthly = valued(STANDARD, "annuity", 60, frequency=12).net_premium
    assert monthly == pytest.approx(1.00020 * 14.9041 - 0.46651, abs=2e-4)
    woolhouse = valued(replace(STANDARD, fractional="woolhouse"), "annuity", 60, frequency=12)
    assert woolhouse.net_premium == pytest.approx(14.9041 - 11 / 24, abs=5e-5)
    at_once = valued(replace(STANDARD, death_benefit="immediate"), "whole_life", 60, premium_term=1)
    assert at_once.net_premium == pytest.approx(1.02480 * 0.29028, abs=1e-5)


def test_am92_annuities():
    select, ultimate = load_table("soa:2360"), load_table("soa:2360", select=False)
    assert valued(Basis(ultimate, 0.04), "annuity", 30).net_premium.round(3) == 21.834
    assert valued(Basis(select, 0.04), "annuity", 50).net_premium.round(3) == 17.454


def test_whole_life_at_no_interest_is_worth_one_at_every_age():
    basis = Basis(MortalityTable.from_rates("linear", 0, 10 / np.arange(100, 0, -10)), 0.0)
    assert_allclose(valued(basis, "whole_life", np.arange(10), premium_term=1).net_premium, 1)


def test_lifeinsurer_endowment_on_austria_2000_02():
    male, female = (
        pd.read_csv(sample(f"Austria_Census_{sex}.csv"), skiprows=3)["2000/02"]
        for sex in ("Male", "Female")
    )
    table = MortalityTable.from_rates("unisex", 0, 0.7 * male + 0.3 * female)
    basis = Basis(table, 0.03, expenses=Expenses(0.04, 0.025, 0.02, 0.002))
    policy = valued(basis, "endowment", 35, term=30)
    ours = [policy.net_premium, policy.zillmer_premium, policy.gross_premium]
    ours.append(policy.zillmer.curve[10])
    assert_allclose(1e5 * np.ravel(ours), [2208.00, 2308.67, 2621.51, 23118.57], atol=0.005)


def test_teaching_workbook_on_dav_1994_t():
    q = pd.read_csv(sample("DAV1994T_semicolon.csv"), sep=";", decimal=",")["qx"]
    expenses = Expenses(0.025, 0.025, 0.025, 0.0008, 0.00125)
    basis = Basis(MortalityTable.from_rates("dav", 0, q), 0.0175, expenses=expenses)
    policy = valued(basis, "endowment", 40, term=30, premium_term=20)
    assert policy.gross_premium == pytest.approx(0.04226001029372, abs=1e-14)
    printed = [-2113.0005, 1708.5684, 38612.0327, 86590.6226]
    assert_allclose(1e5 * policy.gross.curve[[0, 1, 10, 20], 0], printed, atol=5e-5)


def test_acquisition_cost_of_whole_life_runs_to_the_tables_end_unless_capped():
    single = valued(swiss(), "whole_life", 40, premium_term=1).net_premium
    annuity = valued(swiss(), "annuity", 40).net_premium
    for cap, years in ((None, swiss().table.last_age + 1 - 40), (35, 35)):
        basis = swiss(expenses=Expenses(alpha=0.04, max_alpha_term=cap))
        premium = valued(basis, "whole_life", 40).gross_premium
        assert premium == pytest.approx(single / (annuity - 0.04 * years))


@pytest.mark.parametrize("product", ["endowment", "term", "whole_life"])
def test_full_preliminary_term_is_the_same_policy_issued_a_year_later(product):
    n = -1 if product == "whole_life" else 25
    fpt = valued(swiss(), product, 40, term=n, premium_term=20).fpt
    later = valued(swiss(), product, 41, term=max(n - 1, -1), premium_term=19).net
    assert_allclose(fpt.curve[:2], 0, atol=1e-15)
    assert_allclose(fpt.curve[1:], later.curve, atol=1e-14)
    assert fpt.premium[0] == pytest.approx(swiss().table.q[40] / 1.025)


@pytest.mark.parametrize("ages", [(60, 65), (30, 95), (-1, -1), (-1, 70), (-2, -1)])
def test_last_survivor_annuity_pays_up_to_the_tables_last_age(ages):
    basis = swiss()
    x, y = (age % (basis.table.last_age + 1) for age in ages)
    px, py = np.zeros((2, 120))
    for p, age in ((px, x), (py, y)):
        alive = np.cumprod([1, *(1 - basis.table.q[age:])])
        p[: len(alive)] = alive
    expected = np.sum((px + py - px * py) / 1.025 ** np.arange(120))
    assert valued(basis, "annuity", x, y, last_survivor=True).net_premium == pytest.approx(expected)


def test_a_widow_keeps_the_premium_set_for_two():
    both = valued(swiss(), "whole_life", 50, 45, last_survivor=True)
    widow = valued(swiss(), "whole_life", 50, 45, last_survivor=True, alive=(False, True))
    single = valued(swiss(), "whole_life", 55, premium_term=1).net_premium
    annuity = valued(swiss(), "annuity", 55).net_premium
    assert widow.net.curve[10] == pytest.approx(single - both.net_premium * annuity)


def test_a_mortality_factor_that_caps_rates_leaves_old_ages_valued():
    basis = swiss(mortality_factor=5.0)
    policy = valued(basis, "whole_life", 40, premium_term=1)
    assert policy.net.curve[58, 0] == pytest.approx(1 / 1.025)


def test_contracts_outside_the_table_are_refused():
    with pytest.raises(ValueError, match="must lie in the table"):
        Contracts.of(swiss(), "endowment", 90, term=30)


@pytest.mark.parametrize("seed", range(12))
def test_reserves_equal_the_independent_recursion(seed):
    rng = np.random.default_rng(seed)
    basis = random_basis(rng)
    contracts = random_contracts(rng, basis)
    valuation = Valuation(contracts, basis)
    reserve, left_over = recursive_reserves(contracts, basis, valuation.net_premium)
    horizon = basis.horizon(contracts.entry_age, contracts.sex)
    possible = valuation.t <= np.where(contracts.alive & (horizon > 0), horizon, 999).min(axis=0)
    assert_allclose(valuation.net.curve[possible], reserve[possible], atol=1e-10)
    assert_allclose(left_over[contracts.premium_term > 0], 0, atol=1e-10)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_reserve_satisfies_its_one_year_recursion(seed, kind):
    rng = np.random.default_rng(seed)
    basis = replace(random_basis(rng, expenses=True), death_benefit="end_of_year")
    contracts = random_contracts(rng, basis, frequencies=[1])
    contracts = contracts.take(~contracts.last_survivor)
    valuation = Valuation(contracts, basis)
    curve, premium, _ = getattr(valuation, kind)
    q = contracts.rates(basis, len(curve))
    insured, costed = kind != "expense", kind in ("expense", "gross")
    fund = curve + premium - insured * valuation.due.annuity - costed * valuation.due.cost
    needed = insured * q * np.array([bool(p.death) for p in basis.products.values()])[
        contracts.product
    ] + (1 - q) * np.roll(curve, -1, axis=0)
    running = valuation.t < contracts.term
    assert_allclose((fund * (1 + basis.interest))[running], needed[running], atol=1e-10)


@pytest.mark.parametrize("seed", range(4))
def test_without_expenses_every_kind_is_the_net_reserve(seed):
    rng = np.random.default_rng(seed)
    basis = random_basis(rng)
    valuation = Valuation(random_contracts(rng, basis), basis)
    for reserve in (valuation.zillmer, valuation.gross):
        assert_allclose(reserve[:2], valuation.net[:2], atol=1e-12)
    assert not valuation.expense.curve.any()


@pytest.mark.parametrize("seed", range(4))
def test_annual_payments_do_not_depend_on_the_fractional_method(seed):
    rng = np.random.default_rng(seed)
    basis = random_basis(rng)
    contracts = random_contracts(rng, basis)
    annual = contracts.take(contracts.frequency == 1)
    reserve, _ = recursive_reserves(annual, basis, Valuation(annual, basis).net_premium)
    for method in ("uniform_deaths", "woolhouse"):
        mixed = Valuation(contracts, replace(basis, fractional=method)).net.curve
        assert_allclose(mixed[:2, contracts.frequency == 1], reserve[:2], atol=1e-10)


@pytest.mark.parametrize("seed", range(8))
def test_discounted_run_off_is_the_reserve(seed):
    rng = np.random.default_rng(seed)
    basis = random_basis(rng)
    book = random_book(rng, basis)
    reserve = book.cells.reserve(Valuation(book.contracts, basis)).sum()
    flows = run_off(book, basis)
    assert np.sum(flows.benefits_discounted - flows.premiums_discounted) == pytest.approx(reserve)
    assert flows.reserve[0] == pytest.approx(reserve)


def test_the_rest_of_a_policy_year_is_not_counted_into_the_run_offs_first_year():
    basis = Basis(MortalityTable.from_rates("immortal", 0, [0.0] * 5), 0.0)
    annuity = Contracts.of(basis, "annuity", 0, term=3, frequency=12)
    flows = run_off(Book.of(annuity, 0.1, 12000), basis)
    assert_allclose([flows.year, flows.benefits], [[0, 1, 2, 3], [10000, 12000, 12000, 0]])


def test_run_off_of_one_endowment_by_hand():
    basis = Basis(MortalityTable.from_rates("flat", 0, [0.1] * 5), 0.0)
    flows = run_off(Book.of(Contracts.of(basis, "endowment", 0, term=2), 0.5, 1000), basis)
    premium, alive = 1000 / 1.9, 0.95  # half of the first year's deaths are still to come
    assert_allclose(flows.premiums, [alive * premium, 0])
    assert_allclose(flows.benefits, [50, alive * 1000])
    assert flows.reserve[1] == pytest.approx(0.5 * 0.9 * 1000 + 0.5 * 0.9 * 1000)
