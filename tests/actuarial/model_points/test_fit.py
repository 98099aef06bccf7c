"""The fit on problems whose answer is known, and the bound on seeded curves."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from lifereserve.actuarial.model_points.bound import bound, net_outgo
from lifereserve.actuarial.model_points.fit import Fit
from lifereserve.actuarial.model_points.targets import to_represent


@pytest.mark.parametrize("seed", range(5))
def test_no_more_rows_than_targets_are_needed(seed):
    """By Carathéodory's theorem, 12 of the rows can give the sum of all 400."""
    rows = np.random.default_rng(seed).lognormal(size=(400, 12))
    fit = Fit(rows, rows.sum(axis=0), [])
    fit.grow(50)
    assert len(fit.chosen) <= 12 and (fit.weights > 0).all()
    assert_allclose(fit.weights @ rows[fit.chosen], rows.sum(axis=0), rtol=1e-8)


def test_a_kind_that_hardly_counts_keeps_a_row():
    rows = np.random.default_rng(0).lognormal(size=(200, 40))
    rows[190:] *= 1e-9
    fit = Fit(rows, rows.sum(axis=0), [np.arange(190), np.arange(190, 200)])
    fit.grow(5)
    assert len(fit.chosen) == 5 and fit.weights[fit.chosen >= 190].max() >= 1


def test_too_few_points_for_every_pair_still_have_each_basis_and_product():
    pairs = [(basis, product) for basis in "abc" for product in "xy"]
    assert len(to_represent(pairs, 6)) == 6
    bases, products = zip(*(pairs[k] for k in to_represent(pairs, 3)), strict=True)
    assert (sorted(bases), set(products)) == (["a", "b", "c"], {"x", "y"})
    assert to_represent(pairs, 2) == []


def test_claims_are_paid_within_their_month():
    nothing = dict.fromkeys(["survival_benefits", "expenses", "commissions", "surrenders"], 0)
    flows = nothing | {"premiums": np.array([5.0, 3]), "death_benefits": np.array([1.0, 2])}
    assert net_outgo(flows, "mid_month").tolist() == [-5, 1, -3, 2, 0]
    assert net_outgo(flows, "end_of_month").tolist() == [-5, 0, -2, 0, 2]


@pytest.mark.parametrize("seed", range(20))
def test_the_bound_holds_on_any_curve_and_is_reached_on_one(seed):
    rng = np.random.default_rng(seed)
    errors = rng.normal(size=(2, 600)) * rng.lognormal(size=600)
    lowest = rng.choice([0, -0.01, -0.08])
    forwards = rng.uniform(lowest, 0.1, (2, 50)).repeat(12, axis=1)
    discount = np.exp(-(np.cumsum(forwards, axis=1) - forwards) / 24)
    variation = np.abs(np.diff(discount, append=0)).sum(axis=1).max()
    assert abs((discount * errors).sum()) <= bound(errors) * variation
    assert lowest or variation == pytest.approx(1)
    # A curve that discounts nothing up to one date, and everything after it, reaches the bound.
    by_cut = [abs(errors[0, :date].sum()) for date in range(601)]
    assert max(by_cut) == pytest.approx(bound(errors[:1]))
