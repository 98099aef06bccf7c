"""Saxer (1924): one table of continuous annuities serves a whole family of mortality laws.

If μ₂(a·x + b) = μ₁(x)/a + r, then ā₂(a·x + b, δ/a − r) = a·ā₁(x, δ), and only then. These maps
form a group. Any two Makeham laws are joined by one, so one standard law can stand for all.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats, Ints
from .cash_flows import accumulate
from .laws import Achard, Constant, Law, Makeham

NEGLIGIBLE = 45.0
"""A payment discounted by e to the minus this, for interest and survival, is left out."""


@dataclass(frozen=True)
class Transformation:
    """Saxer's map, with `scale` a, `shift` b and `extra_force` r. The default changes nothing."""

    scale: float = 1.0
    shift: float = 0.0
    extra_force: float = 0.0

    def __post_init__(self) -> None:
        if not self.scale > 0:
            raise ValueError("the scale must be positive: age cannot stand still or run backwards")

    @classmethod
    def between(cls, source: Law, target: Law) -> Self:
        """A map from one law to another of its family."""
        match source, target:
            case Constant(mu1), Constant(mu2):
                return cls(extra_force=mu2 - mu1)
            case Achard(omega1, k1), Achard(omega2, k2) if k1 == k2:
                return cls(scale=omega2 / omega1)
            case Makeham(a1, b1, c1), Makeham(a2, b2, c2):
                scale = float(np.log(c1) / np.log(c2))
                return cls(scale, float(np.log(b1 / b2 / scale) / np.log(c2)), a2 - a1 / scale)
        raise ValueError(f"{source} and {target} are not of one family")

    def age(self, age: ArrayLike) -> Floats:
        return np.asarray(self.scale * np.asarray(age, dtype=float) + self.shift)

    def delta(self, delta: float) -> float:
        """The force of interest that corresponds to `delta`. It may be negative."""
        return delta / self.scale - self.extra_force

    def then(self, other: Self) -> Self:
        """This map followed by another."""
        extra = self.extra_force / other.scale + other.extra_force
        return type(self)(self.scale * other.scale, float(other.age(self.shift)), extra)

    def inverse(self) -> Self:
        return type(self)(1 / self.scale, -self.shift / self.scale, -self.extra_force * self.scale)

    def apply(self, law: Law) -> Law:
        """The image of any law; in closed form where it stays in the law's family."""
        match law:
            case Constant(mu):
                return Constant(mu / self.scale + self.extra_force)
            case Achard(omega, k) if not self.extra_force:
                return Achard(float(self.age(omega)), k)
            case Makeham(a, b, c):
                c **= 1 / self.scale
                return Makeham(a / self.scale + self.extra_force, b / self.scale / c**self.shift, c)
        return Transformed(law, self)

    def annuity(
        self, standard: Law, age: ArrayLike, delta: float, term: ArrayLike = np.inf
    ) -> Floats:
        """An annuity on the law that this map takes to `standard`, read from `standard` alone."""
        years = self.scale * np.asarray(term, dtype=float)
        return annuity(standard, self.age(age), self.delta(delta), years) / self.scale


@dataclass(frozen=True)
class Transformed(Law):
    """Any force of mortality under a map."""

    law: Law
    by: Transformation

    def force(self, age: Floats) -> Floats:
        return self.law.force(self.by.inverse().age(age)) / self.by.scale + self.by.extra_force

    def hazard(self, age: Floats, years: Floats) -> Floats:
        before = self.law.hazard(self.by.inverse().age(age), years / self.by.scale)
        return before + self.by.extra_force * years


def _unit_rule(steps: int) -> tuple[Floats, Floats]:
    """Tanh-sinh nodes and weights on [0, 1]. They crowd at the ends, where a law may stop short."""
    u, step = np.linspace(-3.2, 3.2, 2 * steps + 1, retstep=True)
    inner = np.pi / 2 * np.sinh(u)
    return 1 / (1 + np.exp(-2 * inner)), step * np.pi / 4 * np.cosh(u) / np.cosh(inner) ** 2


def annuity(
    law: Law, age: ArrayLike, delta: float, term: ArrayLike = np.inf, steps: int = 120
) -> Floats:
    """The continuous annuity ā at the force of interest `delta`, by direct integration."""
    x, n = (np.asarray(a, dtype=float)[..., None] for a in np.broadcast_arrays(age, term))

    def decay(years: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return law.hazard(x, years) + delta * years

    low, end = np.zeros_like(n), np.minimum(n, 1e6)
    if np.any((n > end) & (decay(end) < NEGLIGIBLE)):
        raise ValueError("this annuity does not converge; give a term or a higher rate")
    for _ in range(60 if np.any(decay(end) >= NEGLIGIBLE) else 0):
        middle = (low + end) / 2
        ended = decay(middle) >= NEGLIGIBLE
        low, end = np.where(ended, low, middle), np.where(ended, middle, end)
    nodes, weights = _unit_rule(steps)
    return np.asarray(np.sum(np.exp(-decay(end * nodes)) * weights * end, axis=-1))


def table_annuity(q: Floats, delta: float) -> Floats:
    """ā at each age of a table, to its end, with deaths spread evenly over each year."""
    nodes, weights = _unit_rule(30)
    discounted = weights * np.exp(-delta * nodes)
    return accumulate(discounted.sum() - q * (discounted * nodes).sum(), np.exp(-delta) * (1 - q))


def fit_makeham(ages: Ints, q: Floats) -> Makeham:
    """The law nearest to yearly rates, by least squares on the logarithms of their hazards.

    The law is kept to a ≥ 0 and 1.001 ≤ c ≤ 2, so that it has a map to the standard.
    """
    from scipy.optimize import least_squares

    if not len(q) or not np.all((q > 0) & (q < 1)):
        raise ValueError("a Makeham law is fitted to rates above 0 and below 1")
    hazard, x = -np.log1p(-q), ages.astype(float)
    centre, unit = float(x.mean()), float(hazard.min())

    # In these units the three unknowns are of like size and nearly uncorrelated.
    def law(p: Floats) -> Makeham:
        a, level, growth = map(float, p)
        return Makeham(a * unit, float(np.exp(level - growth * centre)), float(np.exp(growth)))

    def misfit(p: Floats) -> Floats:
        return np.log(law(p).hazard(x, np.ones_like(x)) / hazard)

    level = float(np.log(hazard).mean())
    bounds = ([0, level - 30, np.log(1.001)], [np.inf, level + 30, np.log(2)])
    return law(least_squares(misfit, [0.1, level, 0.09], bounds=bounds, x_scale=[1, 1, 0.1]).x)
