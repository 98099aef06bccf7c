"""Lah's formula against reference values, plain sums of payments and its own error series."""

from dataclasses import replace

import numpy as np
import pytest
from books import random_basis, random_book, swiss
from numpy.testing import assert_allclose

from lifereserve.actuarial.book import Book
from lifereserve.actuarial.contracts import Contracts
from lifereserve.actuarial.lah import Anchors, ErrorTerms, Poukka, higher_sums, implied_rate
from lifereserve.actuarial.lah_reserves import interpolate
from lifereserve.actuarial.reserves import Valuation

TABLE = swiss().table
AGES = np.arange(96)


def annuity(rate, ages=AGES, term=None):
    """Annuities in arrears, as plain sums of discounted chances of survival."""
    alive = [np.cumprod(1 - TABLE.q[age:])[:term] for age in np.atleast_1d(ages)]
    return np.array([np.sum(p / (1 + rate) ** np.arange(1, len(p) + 1)) for p in alive])


def shape(rate, ages=AGES):
    carry = (1 - TABLE.q) / (1 + rate)
    return Poukka.of([column[ages] for column in higher_sums(carry, carry)])


def anchors(low, high, ages=AGES):
    return Anchors(low, high, annuity(low, ages), annuity(high, ages))


def test_reference_values_at_age_40():
    ends, k = anchors(0.02, 0.04, 40), shape(0.03, [40])
    six_places = {"atol": 5e-7, "rtol": 0}
    assert_allclose([ends.a0, ends.a1], [[21.588130], [16.371572]], **six_places)
    assert_allclose(k[1:], [[0.797068], [0.838607], [0.867559]], **six_places)
    assert_allclose(ends.annuity(0.03, k.k1), 18.694151, **six_places)
    assert_allclose(100 * ends.rate(annuity(0.03, 40), k.k1), 3.000252, **six_places)
    assert_allclose(ends.k1(0.03, annuity(0.03, 40)), 0.798874, **six_places)


@pytest.mark.parametrize(
    ("high", "worst", "reserve"), [(0.03, 7.1e-5, 1.2e-5), (0.04, 3.7e-4, 8e-5)]
)
def test_worst_errors_on_the_swiss_table(high, worst, reserve):
    rates = np.linspace(0.02, high, 5)[1:-1]
    errors = [anchors(0.02, high).annuity(i, shape(i).k1) / annuity(i) - 1 for i in rates]
    assert np.abs(errors).max() == pytest.approx(worst, rel=0.015)  # known to two digits
    ages, terms = np.repeat([25, 35, 45], [30, 30, 20]), np.repeat([30, 30, 20], [30, 30, 20])
    years = np.concatenate([np.arange(30), np.arange(30), np.arange(20)])
    book = Book.of(Contracts.of(swiss(), "endowment", ages, term=terms), years)
    for rate in rates:
        lah = interpolate(book, swiss(rate), (0.02, high)).valuation
        errors = book.cells.end(lah.net.curve - Valuation(book.contracts, swiss(rate)).net.curve)
        assert 0 < np.abs(errors).max() <= reserve


@pytest.mark.parametrize(("rate", "sign"), [(0.01, -1), (0.025, 1), (0.06, -1)])
def test_linear_and_harmonic_bracket_the_annuity_and_swap_outside(rate, sign):
    ends, exact = anchors(0.02, 0.04), annuity(rate)
    assert np.all(sign * (ends.linear(rate) - exact) > 0)
    assert np.all(sign * (exact - ends.harmonic(rate)) > 0)
    assert np.all(abs(ends.annuity(rate, shape(rate).k1) - exact) < abs(ends.linear(rate) - exact))


@pytest.mark.parametrize("theta", [-0.5, 0.2, 0.5, 0.9])
def test_the_printed_error_terms_leave_an_error_of_fifth_order(theta):
    def left_over(width):
        ends = anchors(0.03 - theta * width, 0.03 + (1 - theta) * width, [10, 40])
        k = shape(0.03, [10, 40])
        terms = ErrorTerms.of(ends, 0.03, k)
        error = ends.annuity(0.03, k.k1) / annuity(0.03, [10, 40]) - 1
        return error - terms.third - terms.fourth

    # Odd orders vanish at the midpoint. A wrong term would give 8 or 16; the next order adds 10%.
    assert_allclose(left_over(0.004) / left_over(0.002), 64 if theta == 0.5 else 32, rtol=0.1)


def test_the_midpoint_forms_27_and_30():
    ends, (duration, k1, k2, k3), a = anchors(0.02, 0.04), shape(0.03), annuity(0.03)
    printed = k1**2 * (1 - 2 * k1 * k2 + k1 * k2**2 * k3) * (0.02 / 1.03 * duration) ** 4 / 16
    # Identities, whose terms cancel to about a part in 1e4.
    assert_allclose(ErrorTerms.of(ends, 0.03, shape(0.03)).fourth, printed, rtol=1e-9)
    printed = ((ends.a0 - a + ends.a1) ** 2 - a**2) / (ends.a0 - ends.a1) ** 2
    assert_allclose(ends.k1(0.03, a), printed, rtol=1e-9)


@pytest.mark.parametrize("k1", [0.6, 1.0, 1.2])
@pytest.mark.parametrize("rate", [0.01, 0.025, 0.05])
def test_the_inversion_undoes_the_formula(rate, k1):
    ends = anchors(0.02, 0.04)
    assert_allclose(ends.rate(ends.annuity(rate, k1), k1), rate, atol=1e-13)  # rounding


def test_there_is_no_value_beyond_the_pole():
    assert np.isnan(anchors(0.02, 0.04, 0).annuity(-0.05, 0.8)).all()


@pytest.mark.parametrize("rate", [-0.1, -0.004, 0.0, 0.03, 0.1234, 0.2])
@pytest.mark.parametrize("term", [None, 1, 20])
def test_the_implied_rate_is_the_rate_that_gave_the_annuity(rate, term):
    implied = implied_rate(TABLE, AGES, annuity(rate, term=term), term)
    assert_allclose(implied, rate, atol=1e-11)  # rounding, over anchors 1e-4 apart


@pytest.mark.parametrize(("age", "value"), [(40, 1e6), (40, 1), (40, np.nan), (200, 5), (40.5, 9)])
def test_an_impossible_annuity_has_no_rate(age, value):
    with pytest.raises(ValueError, match=r"no rate|ages must"):
        implied_rate(TABLE, age, value)


@pytest.mark.parametrize("seed", range(8))
def test_every_product_is_exact_at_an_anchor_and_within_its_bound_between(seed):
    rng = np.random.default_rng(seed)
    basis = random_basis(rng)
    book, low = random_book(rng, basis, 150), basis.interest
    for rate in (low, low + 0.01, low + rng.uniform(0, 0.02)):
        moved = replace(basis, interest=rate)
        lah = interpolate(book, moved, (low, low + 0.02))
        exact = book.cells.reserve(Valuation(book.contracts, moved))
        # Sums insured are up to 1e6, so 1e-5 is rounding. At an anchor the bound is zero.
        assert np.all(np.abs(book.cells.reserve(lah.valuation) - exact) <= lah.error_bound + 1e-5)
        assert lah.error_bound.any() == (rate != low)


def test_a_term_assurance_is_not_the_small_difference_of_two_approximations():
    book = Book.of(Contracts.of(swiss(), "term", 35, term=20), 10)
    lah = interpolate(book, swiss(0.025), (0.02, 0.04)).valuation
    # The relative error of one annuity across two points.
    assert_allclose(lah.net_premium, Valuation(book.contracts, swiss()).net_premium, rtol=5e-4)
