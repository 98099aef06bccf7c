"""Zwinggi's forms against reference values, closed forms and the prospective reserve."""

import numpy as np
import pytest
from books import random_table, swiss
from numpy.testing import assert_allclose

from lifereserve.actuarial.contracts import Contracts
from lifereserve.actuarial.laws import STANDARD_ULTIMATE, Makeham
from lifereserve.actuarial.reserves import Valuation
from lifereserve.actuarial.zwinggi import Endowment, product_form

STANDARD = Endowment.on_law(STANDARD_ULTIMATE, 40, 20, 0.05)


def test_every_form_gives_the_reference_values():
    ten_places = {"atol": 6e-11, "rtol": 0}
    assert_allclose(STANDARD.premium_slope[10], 0.0098512326, **ten_places)
    for premium in STANDARD.premiums().values():
        assert_allclose(premium[[0, 10]], [0.0301098374, 0.0785276789], **ten_places)
    for reserve in STANDARD.reserves().values():
        assert_allclose(reserve[10], 0.3802910918, **ten_places)


@pytest.mark.parametrize("interest", [-0.1, 0.0, 0.2])
def test_a_constant_force_in_closed_form(interest):
    endowment = Endowment.on_rates(np.full(25, 1 - np.exp(-0.02)), interest)
    delta = np.log1p(interest)
    annuity = -np.expm1(-(0.02 + delta) * np.arange(25, 0, -1)) / (0.02 + delta)
    for forms, expected in (
        (endowment.single_premiums(), 1 - delta * annuity),
        (endowment.premiums(), 1 / annuity - delta),
        (endowment.reserves(), 1 - annuity / annuity[0]),
    ):
        for form in forms.values():
            assert_allclose(form, expected, atol=1e-10, rtol=0)  # rounding, rolled forward


@pytest.mark.parametrize("seed", range(10))
def test_the_forms_agree_on_rough_tables(seed):
    rng = np.random.default_rng(seed)
    q = random_table(rng).q[rng.integers(0, 45) :][: rng.integers(2, 40)]
    endowment = Endowment.on_rates(q, rng.uniform(-0.1, 0.2))
    for forms in (endowment.single_premiums(), endowment.premiums(), endowment.reserves()):
        for form in forms.values():
            assert_allclose(form, forms[0], atol=1e-8, rtol=0)  # rounding, rolled forward


def test_equation_10():
    a, b, c = vars(STANDARD_ULTIMATE).values()
    heavier = Endowment.on_law(Makeham(1.3 * a, 1.3 * b, c), 40, 20, 0.05)
    # Differentiating leaves about 1e-13, and the force is about 1e-3.
    assert_allclose(heavier.implied_force / STANDARD.implied_force, 1.3, rtol=1e-8)


@pytest.mark.parametrize("q", [[0.01], [0.01, 1.0]])
def test_an_endowment_needs_two_years_and_survivors(q):
    with pytest.raises(ValueError, match="two years"), np.errstate(divide="ignore"):
        Endowment.on_rates(np.array(q), 0.03)


@pytest.mark.parametrize("interest", [-0.02, 0.0, 0.025, 0.2])
def test_the_product_form_is_the_prospective_reserve(interest):
    basis = swiss(interest)
    term = np.array([35, 1, 10, basis.table.last_age - 59])
    contracts = Contracts.of(basis, "endowment", [35, 50, 0, 60], term=term)
    exact = Valuation(contracts, basis).net.curve
    product = product_form(contracts.rates(basis, len(exact) - 1), term, interest)
    running = np.arange(len(exact))[:, None] <= term
    assert_allclose(product[running], exact[running], atol=1e-13)  # rounding
