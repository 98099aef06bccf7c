"""The F-method against Jecklin and Zimmermann's figures, and its bound on random books."""

from dataclasses import replace

import numpy as np
import pytest
from books import random_basis, random_book, swiss
from numpy.testing import assert_allclose

from lifereserve.actuarial.book import Book
from lifereserve.actuarial.contracts import Contracts
from lifereserve.actuarial.f_method.grouping import FMethod, group_book
from lifereserve.actuarial.f_method.groups import Entries, group_sums, total
from lifereserve.actuarial.f_method.hyperbola import Hyperbola, compound, paid_up_ratio
from lifereserve.actuarial.f_method.zones import paper_breaks
from lifereserve.actuarial.reserves import Valuation

YEARS = np.array([1, 5, 9, 15, 19, 25, 31, 33])
NO_ZONES, PAPER = FMethod("classic", 0.02, "none"), FMethod("classic", 0.02)
BY_HAND = 0.03  # per mille: the authors rounded their inputs and results by hand


def entered(method, product, age, term, years, basis=None, **terms):
    basis = basis or swiss()
    contracts = Contracts.of(basis, product, np.full(len(years), age), term=term, **terms)
    return group_book(Book.of(contracts, years), basis, method).entries


def hyperbola(entries):
    return Hyperbola(entries.c, entries.w, entries.r)


def test_35_35_endowment_in_one_zone():
    entries = entered(NO_ZONES, "endowment", 35, 35, YEARS)
    printed = [20.07, 104.01, 194.27, 343.14, 452.69, 635.21, 843.70, 919.95]
    assert_allclose(1000 * entries.approximate, printed, atol=BY_HAND)
    assert_allclose(hyperbola(entries).f(0, 35), 1.4357, atol=2e-4)


def test_35_35_endowment_in_two_zones():
    entries = entered(PAPER, "endowment", 35, 35, YEARS)
    printed = [20.62, 106.25, 197.31, 345.26, 448.41, 625.44, 835.99, 915.32]
    assert_allclose(1000 * entries.approximate, printed, atol=BY_HAND)
    curves = hyperbola(entries)
    constants = curves.f(0, 15)[0], curves.f(15, 35)[-1], curves.f(0, 35)[-1], curves.c[-1]
    assert_allclose(constants, [1.1247, 1.3369, 1.5895, 0.03632], atol=2.5e-4)


def test_back_dating_by_five_years():
    entries = entered(PAPER, "endowment", 35, 35, [7, 23], backdated_years=5)
    assert list(entries.duration) == [2, 18]
    assert_allclose(1000 * entries.approximate, [151.07, 563.12], atol=BY_HAND)
    curves = hyperbola(entries)
    constants = curves.f(0, 10)[0], curves.f(0, 30)[1], curves.c[1]
    assert_allclose(constants, [1.0831, 1.5053, 0.12778], atol=2.5e-4)


def test_forward_dating_moves_the_group_and_not_the_reserve():
    plain = entered(NO_ZONES, "endowment", 35, 35, YEARS)
    moved = entered(NO_ZONES, "endowment", 35, 35, YEARS, backdated_years=-3)
    assert list(moved.duration) == list(YEARS + 3)
    assert_allclose(moved.approximate, plain.approximate)
    assert_allclose(hyperbola(moved).f(0, 38), 0.4357 * 38 / 35 + 1, atol=2.5e-4)


def test_moving_the_interval_keeps_the_pole():
    curve = Hyperbola.through(np.array([0.2]), np.array([0.9]), 20, np.array([1.3369]))
    for a, b in ((0, 20), (-15, 20), (3, 11), (0, 40)):
        assert (b - a) / (curve.f(a, b) - 1) + b == pytest.approx(20 / 0.3369 + 20)


@pytest.mark.parametrize(
    ("age", "f", "f_paid_up"),
    [
        (20, [0.148, 0.319, 0.497], [0.275, 0.612, 1.007]),
        (40, [0.155, 0.312, 0.393], [0.272, 0.576, 0.854]),
    ],
)
def test_table_of_f_less_one(age, f, f_paid_up):
    terms = np.array([10, 20, 30])
    constants = hyperbola(entered(NO_ZONES, "endowment", age, terms, [1, 1, 1])).f(0, terms)
    assert_allclose(constants - 1, f, atol=1e-3)  # printed to three places
    policy = Valuation(Contracts.of(swiss(), "endowment", age, term=terms), swiss())
    single = policy.now.benefits
    assert_allclose(1 / single[0] - 1, f_paid_up, atol=1e-3)
    reserve = policy.net.curve[:10]
    assert_allclose(paid_up_ratio(reserve, single[0]), reserve / single[:10], atol=1e-14)


def test_the_papers_zone_table():
    # Entry age, end age and break ages, from the paper's appendix.
    for age, end, breaks in [
        (30, 65, []), (35, 66, [46]), (36, 66, []), (44, 75, [55]), (25, 76, [36, 56, 70]),
        (26, 76, [56, 70]), (45, 79, [59, 73]), (49, 79, [73]), (68, 85, [79]), (69, 85, []),
    ]:  # fmt: skip
        years = np.ravel(paper_breaks(np.array([age]), np.array([end - age])))
        assert [age + t for t in years if t] == breaks


def test_the_end_of_premiums_is_a_break():
    entries = entered(NO_ZONES, "endowment", 30, 30, [10, 20, 25], premium_term=20)
    assert list(entries.zone_end) == [20, 20, 30]
    assert_allclose(entries.approximate, entries.exact)  # the ends and middles of the zones


def test_a_paid_up_endowment_at_no_interest_is_flat():
    entries = entered(PAPER, "endowment", 30, 30, [5, 9], swiss(0.0), premium_term=1)
    assert_allclose(entries.approximate, 1)
    assert not entries.carried_exact.any()


def test_term_assurance_is_a_compound_curve():
    entries = entered(NO_ZONES, "term", 35, 30, np.arange(31))
    approximate = total(entries.cell, entries.share * entries.approximate)
    exact = Valuation(Contracts.of(swiss(), "term", 35, term=30), swiss()).net.curve[:31, 0]
    assert round(1000 * np.abs(approximate - exact).max(), 1) == 4.8
    assert round(1000 * exact.max(), 1) == 98.8


def test_compound_curves_from_the_papers_table():
    middles = np.array([0.9, 0.3])  # n = 10, so F = 1/V(5) − 1
    first, second = (
        Hyperbola.through(np.zeros(2), np.ones(2), 10, 1 / middles - 1)
        .at(np.array([[2], [7], [10]]))
        .T
    )
    hump = [692.31 - 96.77, 954.55 - 500, 0]
    assert_allclose(1000 * compound(first, second, k=1, end=0), hump, atol=0.01)
    assert compound(first, second, k=2, end=1)[-1] == pytest.approx(1)


@pytest.mark.parametrize(
    ("t", "hyperbolas", "paper"), [(10, 5328.46, 5324.53), (15, 8599.65, 8583.05)]
)
def test_the_group_formula_and_its_bound(t, hyperbolas, paper):
    poles, zero = np.arange(60.0, 111, 5), np.zeros(11)
    entries = Entries(*[zero] * 13)
    entries = replace(entries, duration=zero + t, share=zero + 1, weight=zero + 1000)
    entries = replace(entries, w=zero + 0.0425, r=1 / poles)
    sums = group_sums(entries, zero.astype(int))
    assert 1000 * entries.approximate.sum() == pytest.approx(hyperbolas, abs=0.005)
    assert sums.interval(corrected=False).estimate == pytest.approx(paper, abs=0.005)
    _, lower, upper = sums.interval(corrected=True)
    assert paper < lower < hyperbolas < upper
    assert sums.gh_spread == pytest.approx(110 * np.mean(1 / poles) - 1)


def test_classic_mode_carries_the_exact_reserve_beyond_the_papers_ages():
    contracts = Contracts.of(swiss(), ["whole_life", "endowment"], 40, term=[-1, 20])
    grouping = group_book(Book.of(contracts, 7.5), swiss(), PAPER)
    assert grouping.policies_exact.sum() == 1
    assert grouping.policies.sum() == 2


def test_a_book_without_reserves_meets_any_tolerance():
    contracts = Contracts.of(swiss(), "endowment", np.arange(20, 60), term=25)
    _, lower, upper = group_book(Book.of(contracts, 0, 1e5), swiss(), FMethod()).interval
    assert -1e-3 < lower.sum() <= 0 <= upper.sum() < 1e-3


@pytest.mark.parametrize("seed", range(60))
def test_the_exact_reserve_is_always_inside_the_interval(seed):
    rng = np.random.default_rng(seed)
    basis = random_basis(rng)
    book = random_book(rng, basis, size=int(rng.choice([1, 5, 400])), oldest=rng.choice([2, 200]))
    exact = book.cells.reserve(Valuation(book.contracts, basis))
    certified = FMethod(tolerance=float(rng.choice([1e-2, 1e-4, 1e-7])))
    for method in (NO_ZONES, PAPER, certified):
        grouping = group_book(book, basis, method)
        _, lower, upper = grouping.interval
        assert np.all((lower <= grouping.exact) & (grouping.exact <= upper))
        assert lower.sum() <= exact.sum() <= upper.sum()
    half_width = np.sum((upper - lower) / 2 - grouping.rounding)
    assert half_width <= certified.tolerance * np.abs(exact).sum() + 1e-9
