"""Jecklin's rules against his two examples, on the table that follows the one he used."""

import numpy as np
import pytest
from books import random_basis, swiss
from numpy.testing import assert_allclose

from lifereserve.actuarial import jecklin
from lifereserve.actuarial.basis import Basis
from lifereserve.actuarial.contracts import Contracts
from lifereserve.actuarial.reserves import Valuation
from lifereserve.readers.tables import load_table


@pytest.fixture(scope="module")
def basis():
    pytest.importorskip("pymort")
    return Basis(load_table("soa:34016"), 0.0275)


def annuities(contracts, basis, lives=2):
    """On all lives, on none and on each: the value of a yearly premium is the annuity-due."""
    singles = [Valuation(contracts.on_lives(life), basis).now.premiums for life in range(lives)]
    certain = jecklin.savings(contracts, basis).now.premiums
    return Valuation(contracts, basis).now.premiums, certain, singles


def reserve_errors(contracts, basis):
    joint, certain, singles = annuities(contracts, basis)
    formulas = jecklin.reserve_formulas(certain, singles)
    return 1000 * (np.array(list(formulas.values())) - (1 - joint / joint[0]))


def test_example_1_reserves_on_two_lives(basis):
    errors = reserve_errors(Contracts.of(basis, "endowment", 30, 35, term=20), basis)[:, 9, 0]
    assert_allclose(errors, [-0.51, -1.25, -0.29, -0.43], atol=0.005)  # known to two places
    # As printed, for Swiss males 1921/30; the change of table is worth a few hundredths.
    assert_allclose(errors, [-0.54, -1.25, -0.31, -0.43], atol=0.04)


def test_example_2_premiums_on_three_lives(basis):
    contracts = Contracts.of(basis, "endowment", 30, 35, 40, term=20)
    x, y, z, xy, yz, exact = (
        Valuation(contracts.on_lives(*lives), basis).net_premium
        for lives in ([0], [1], [2], [0, 1], [1, 2], [0, 1, 2])
    )
    certain = jecklin.savings(contracts, basis).net_premium
    formulas = jecklin.premium_formulas(certain, [x, y, z], xy, yz)
    errors = [1000 * (formulas[number] - exact)[0] for number in (2, 3, 5, 6, 4, 7, 8, 9)]
    recomputed = [0.894, 0.353, -0.068, -0.152, 1.188, -0.213, 0.689, 0.238]
    assert_allclose(errors, recomputed, atol=5e-4)  # known to three places
    assert_allclose(errors[:4], [0.952, 0.373, -0.047, -0.138], atol=0.06)  # his table differs


def test_worst_reserve_errors_up_to_end_age_65():
    basis, ages = swiss(0.0275), range(20, 56, 5)
    x, y, n = np.transpose(
        [(x, y, n) for x in ages for y in ages for n in range(5, 66 - max(x, y), 5)]
    )
    worst = np.abs(reserve_errors(Contracts.of(basis, "endowment", x, y, term=n), basis))
    assert_allclose(worst.max(axis=(1, 2)), [1.9, 4.7, 1.6, 1.7], atol=0.05)  # known to one place


def test_the_savings_contract_is_a_sinking_fund():
    basis = swiss(0.03)
    saved = jecklin.savings(Contracts.of(basis, "endowment", 60, 70, term=20), basis)
    t = np.arange(21)
    assert_allclose(saved.net.curve[t, 0], (1.03**t - 1) / (1.03**20 - 1), atol=1e-14)  # rounding


@pytest.mark.parametrize("seed", range(6))
def test_the_joint_annuity_is_never_below_the_product_rule(seed):
    rng = np.random.default_rng(seed)
    basis, ages = random_basis(rng), rng.integers(0, 90, (3, 200))
    term, sexes = rng.integers(1, 100 - ages.max(axis=0)), tuple(rng.choice(["M", "F"], (3, 200)))
    contracts = Contracts.of(basis, "endowment", *ages, term=term, sexes=sexes)
    joint, certain, singles = annuities(contracts, basis, lives=3)
    assert np.all(joint >= jecklin.product_rule(certain, singles) * (1 - 1e-13))  # rounding
