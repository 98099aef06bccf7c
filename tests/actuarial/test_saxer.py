"""Saxer's map and the continuous annuity, against closed forms and adaptive integration."""

from dataclasses import astuple

import numpy as np
import pytest
from books import swiss
from numpy.testing import assert_allclose
from scipy.integrate import quad

from lifereserve.actuarial.laws import STANDARD_ULTIMATE, Achard, Constant, Law, Makeham
from lifereserve.actuarial.saxer import Transformation, annuity, fit_makeham, table_annuity

OTHER = Makeham(0.0007, 5e-5, 1.096478196)
DELTA = np.log(1.05)
AGES = np.array([0.0, 33.3, 60.0, 85.0])
ROUNDING = {"rtol": 1e-11}  # both sides are exact but for rounding and integration


class Weibull(Law):
    """A law from none of Saxer's families."""

    def force(self, age):
        return 5e-10 * age**4

    def hazard(self, age, years):
        return 1e-10 * ((age + years) ** 5 - age**5)


LAWS = [Constant(0.03), Achard(100), Achard(95, 0.4), Achard(110, 3.5), OTHER, Weibull()]


def test_reference_values():
    change = Transformation.between(STANDARD_ULTIMATE, OTHER)
    # Given to ten places. The nine places of c move the shift in its eighth.
    assert_allclose(
        astuple(change), [1.2691577826, -34.2780464845, 0.0005266567], atol=5e-8, rtol=0
    )
    assert_allclose(annuity(STANDARD_ULTIMATE, 60, DELTA), 14.3997401693, rtol=1e-11)
    assert_allclose(annuity(OTHER, change.age(60), change.delta(DELTA)), 18.2755423036, rtol=1e-9)


def test_annuities_in_closed_form():
    assert_allclose(annuity(Constant(0.03), AGES, DELTA), 1 / (0.03 + DELTA), **ROUNDING)
    assert_allclose(annuity(Achard(95, 0.4), AGES, 0), (95 - AGES) / 1.4, **ROUNDING)
    n = 100 - AGES
    de_moivre = (1 + np.expm1(-DELTA * n) / (DELTA * n)) / DELTA
    assert_allclose(annuity(Achard(100), AGES, DELTA), de_moivre, **ROUNDING)


@pytest.mark.parametrize("delta", [-0.1, 0, 0.18])
@pytest.mark.parametrize("age", [0, 60, 115])
def test_makeham_annuities_against_adaptive_integration(age, delta):
    def paid(t):
        return np.exp(-delta * t - OTHER.hazard(age, t))

    expected = quad(paid, 0, 150 - age, epsabs=0, epsrel=1e-12)[0]
    assert_allclose(annuity(OTHER, age, delta), expected, **ROUNDING)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("change", [Transformation(1.3, -8, 0.004), Transformation(0.7, 5)])
def test_the_theorem_holds_for_any_law(law, change):
    image = change.apply(law)
    expected = law.force(AGES) / change.scale + change.extra_force
    assert_allclose(image.force(change.age(AGES)), expected, **ROUNDING)
    for term in (np.inf, 12.5):
        mapped = change.annuity(image, AGES, DELTA, term)
        assert_allclose(mapped, annuity(law, AGES, DELTA, term), **ROUNDING)


@pytest.mark.parametrize(
    ("source", "target"),
    [
        (Constant(0.01), Constant(0.05)),
        (Achard(86), Achard(110)),
        (Achard(90, 2), Achard(120, 2)),
        (OTHER, STANDARD_ULTIMATE),
    ],
)
def test_a_family_is_joined_in_closed_form(source, target):
    image = Transformation.between(source, target).apply(source)
    assert_allclose(astuple(image), astuple(target), **ROUNDING)


def test_the_maps_form_a_group():
    first, second = Transformation(1.3, -8, 0.004), Transformation(0.7, 5, -0.001)
    in_turn = second.apply(first.apply(OTHER))
    assert_allclose(astuple(first.then(second).apply(OTHER)), astuple(in_turn), **ROUNDING)
    assert_allclose(astuple(first.then(first.inverse())), (1, 0, 0), atol=1e-14)


def test_what_has_no_answer_is_refused():
    with pytest.raises(ValueError, match="one family"):
        Transformation.between(Achard(100, 1), Achard(100, 2))
    with pytest.raises(ValueError, match="positive"):
        Transformation(scale=0)
    with pytest.raises(ValueError, match="converge"):
        annuity(Constant(0.01), 40, -0.02)
    with pytest.raises(ValueError, match="above 0"):
        fit_makeham(np.arange(3), np.zeros(3))


def test_the_fit_recovers_a_law_and_misses_a_real_table_by_12_percent():
    ages = np.arange(30, 91)
    fitted = fit_makeham(ages, OTHER.table("law").q[ages])
    assert_allclose(astuple(fitted), astuple(OTHER), rtol=1e-6)  # the optimiser stops near 1e-8
    q = swiss().table.q[ages]
    error = fit_makeham(ages, q).table("fit").q[ages] / q - 1
    assert 0.11 < np.abs(error).max() < 0.125  # "up to 12% off", by an independent fit


def test_a_table_s_annuity_is_de_moivre_s_when_deaths_are_uniform():
    law, ages = Achard(100), np.arange(100)
    assert_allclose(table_annuity(law.table("law").q, DELTA), annuity(law, ages, DELTA), **ROUNDING)
