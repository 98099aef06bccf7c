"""Zwinggi (1947): the premium and reserve of an endowment, in forms that look back, not ahead.

Each policy year is held as its values at Chebyshev points, so that integrating, differentiating
and solving a Volterra equation are small matrix operations, and the force of mortality may jump
on a birthday. The premium's slope P' is always found by differentiating P. Taken from equation
(2), it would make the forms true by construction.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.polynomial import chebyshev

from .arrays import Floats, Ints, ratio
from .laws import Law

POINTS = 20
_X = chebyshev.chebpts2(POINTS)
_SERIES = np.linalg.inv(chebyshev.chebvander(_X, POINTS - 1))
_INTEGRAL: Floats = np.array(
    chebyshev.chebval(_X, chebyshev.chebint(_SERIES, lbnd=-1, scl=0.5)), float
).T
_SLOPE: Floats = np.array(chebyshev.chebval(_X, chebyshev.chebder(_SERIES, scl=2)), float).T


def _each_year(matrix: Floats, f: Floats) -> Floats:
    return np.asarray(np.einsum("ij,yj->yi", matrix, f))


def _integral(f: Floats) -> Floats:
    """The integral from issue to each point."""
    within = _each_year(_INTEGRAL, f)
    return np.asarray(within + np.append(0.0, np.cumsum(within[:-1, -1]))[:, None])


def _volterra(kernel: Floats) -> Floats:
    """The solution of y(t) = 1 − ∫ kernel(s)·y(s) ds, by collocation a year at a time."""
    system = np.eye(POINTS) + _INTEGRAL * kernel[:, None, :]
    within = np.linalg.solve(system, np.ones((*kernel.shape, 1)))[..., 0]
    return np.asarray(within * np.append(1.0, np.cumprod(within[:-1, -1]))[:, None])


def _anniversaries(f: Floats) -> Floats:
    return np.append(f[:1, 0], f[:, -1])


@dataclass(frozen=True)
class Endowment:
    """A continuous endowment, from its force of mortality by [policy year, point].

    The premium grows without bound in the last year, so results are given at the anniversaries
    0 to n − 1. They are keyed by the paper's equation numbers; 0 is the prospective value.
    """

    force: Floats
    delta: float

    def __post_init__(self) -> None:
        if len(self.force) < 2 or not np.isfinite(self.force).all():
            raise ValueError("the endowment needs two years or more, and survivors at their end")

    @classmethod
    def on_law(cls, law: Law, age: float, term: int, interest: float) -> Self:
        ages = age + np.arange(term)[:, None] + (_X + 1) / 2
        return cls(law.force(ages), float(np.log1p(interest)))

    @classmethod
    def on_rates(cls, q: Floats, interest: float) -> Self:
        """On a death rate for each year of the term, with a constant force within the year."""
        return cls(-np.log1p(-q)[:, None] * np.ones(POINTS), float(np.log1p(interest)))

    @cached_property
    def _annuity(self) -> Floats:
        discount = np.exp(-_each_year(_INTEGRAL, self.force + self.delta))
        paid = _each_year(_INTEGRAL, discount)
        ahead = paid[:, -1:] - paid
        for year in range(len(ahead) - 2, -1, -1):
            ahead[year] += discount[year, -1] * ahead[year + 1, 0]
        return (ahead / discount)[:-1]

    @cached_property
    def _premium(self) -> Floats:
        return 1 / self._annuity - self.delta

    @cached_property
    def _slope(self) -> Floats:
        return _each_year(_SLOPE, self._premium)

    @property
    def premium_slope(self) -> Floats:
        """P'. On a table it jumps at a birthday; this is its value just before."""
        return _anniversaries(self._slope)

    @property
    def implied_force(self) -> Floats:
        """P − P'·ā, which is μ by (2). By (10) it is multiplied by 1 + ε when μ is."""
        return _anniversaries(self._premium - self._slope * self._annuity)

    def single_premiums(self) -> dict[int, Floats]:
        """(1) rolls the single premium at issue forward, less the claims paid."""
        mu, single = self.force[:-1], 1 - self.delta * self._annuity
        growth = np.exp(_integral(self.delta + mu))
        forms = {0: single, 1: growth * (single[0, 0] - _integral(mu / growth))}
        return {number: _anniversaries(form) for number, form in forms.items()}

    def premiums(self) -> dict[int, Floats]:
        """The premium P of a new endowment for the remaining term. (4) is solved for P."""
        mu, a, p = self.force[:-1], self._annuity, self._premium
        kernel, growth = mu / (1 - self.delta * a), np.exp(_integral(self.delta + p))
        forms = {
            0: p,
            2: mu + self._slope * a,
            3: growth * (p[0, 0] - _integral(p * kernel / growth)),
            4: np.exp(_integral(1 / a)) * p[0, 0] * _volterra(kernel),
        }
        return {number: _anniversaries(form) for number, form in forms.items()}

    def reserves(self) -> dict[int, Floats]:
        """(7) is solved for the reserve."""
        a = self._annuity
        forms = {
            0: 1 - a / a[0, 0],
            5: -np.expm1(-_integral(self._slope * a)),
            6: -np.expm1(-_integral(self._premium - self.force[:-1])),
            7: 1 - _volterra(self._slope * a),
        }
        return {number: _anniversaries(form) for number, form in forms.items()}


def product_form(q: Floats, term: Ints, interest: float) -> Floats:
    """The discrete (5), by [anniversary, contract], for level yearly premiums.

    1 − V(t) is the product of 1 − the first-year reserves of endowments issued at each earlier
    anniversary for the remaining term. Each is that year's premium with interest, less claims,
    shared among the survivors, so the form ends at a year that has none.
    """
    discounted = np.cumprod(np.vstack([np.ones(q.shape[1]), (1 - q[:-1]) / (1 + interest)]), axis=0)
    discounted *= np.arange(len(q))[:, None] < term
    premium = ratio(discounted, np.cumsum(discounted[::-1], axis=0)[::-1])
    premium -= interest / (1 + interest)
    first_year = np.where(q < 1, ratio(premium * (1 + interest) - q, 1 - q), 1)
    first_year[term - 1, np.arange(len(term))] = 1
    first_year *= discounted > 0
    reserve = np.vstack([np.zeros(q.shape[1]), 1 - np.cumprod(1 - first_year, axis=0)])
    return np.where(np.arange(len(reserve))[:, None] <= term, reserve, 0)  # paid out at maturity
