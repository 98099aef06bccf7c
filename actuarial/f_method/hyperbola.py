"""The hyperbola of Jecklin and Zimmermann's F-method. Roman numerals are the paper's.

Written as c + w·t/(1 − r·t), with w = (V₂ − c)·G and r = H/G, it has no special cases: a
straight line is r = 0 and a flat one w = 0. Its pole is at t = 1/r.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Columns, Floats, Ints, ratio

Years = Floats | Ints | float


def f_constant(rise_before: Floats, rise_after: Floats, before: Years, after: Years) -> Floats:
    """The A/B rule (XI, XII), from the curve's rise and the years on each side of a middle point.

    It is 0 where the curve does not move before the middle, and negative over a hump.
    """
    return ratio(rise_after * before, rise_before * after)


@dataclass(frozen=True)
class Hyperbola(Columns):
    c: Floats
    w: Floats
    r: Floats

    @classmethod
    def through(cls, first: Floats, last: Floats, years: Years, f: Floats) -> Self:
        """The hyperbola with constant `f` from `first` at time 0 to `last` at `years` (I, IX)."""
        return cls(first, (last - first) / (f * years), (f - 1) / (f * years))

    def at(self, t: Years) -> Floats:
        return self.c + self.w * t / (1 - self.r * t)

    def moved(self, years: Years) -> Self:
        """The same curve with time counted from `years` later.

        This extends a zone back to issue (XIII, XIV) and back-dates a policy (XVII).
        """
        stretch = 1 - self.r * years
        return type(self)(self.at(years), self.w / stretch**2, self.r / stretch)

    def f(self, start: Years, end: Years) -> Floats:
        """The constant F that this hyperbola has on any interval (XV, XVI)."""
        return (1 - self.r * start) / (1 - self.r * end)


def compound(first: Floats, second: Floats, k: float, end: float) -> Floats:
    """A curve made of two that rise from 0 to 1; it ends at `end`, the paper's l (XVIII)."""
    return (k + end) * first - k * second


def paid_up_ratio(reserve: Floats, single_premium: Floats) -> Floats:
    """An endowment's paid-up sum from its reserve and its single premium at issue (V).

    It solves W/(1 − W) = F'·V/(1 − V) with F' = 1/A.
    """
    return reserve / (reserve + single_premium * (1 - reserve))


def middle(start: Ints, end: Ints) -> Ints:
    """A zone's middle point, rounded up as in the paper."""
    return np.asarray((start + end + 1) // 2)
