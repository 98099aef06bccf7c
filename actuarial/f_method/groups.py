"""Groups of hyperbolas, valued from their sums alone, with a proven interval.

For entries S·V ≈ S·c + w·t/(1 − t·r) with equal t, let W = Σw, r̄ = Σwr/W and Q = Σw(r − r̄)².
The paper's formula (III, XX) is B = ΣS·c + t·W/(1 − t·r̄). If w and 1 − t·r each keep one sign,
the hyperbolas sum to B + E(ρ) for some ρ between the least and the greatest r, where

    E(ρ) = t³·Q / ((1 − t·r̄)²·(1 − t·ρ)).

docs/f-method.md has the proof.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Columns, Floats, Ints, ratio
from .hyperbola import Hyperbola

MOST_BANDS = 4096


@dataclass(frozen=True)
class Entries(Columns):
    """A cell at one anniversary on one hyperbola. `duration` is that of the group it joins."""

    cell: Ints
    anniversary: Ints
    duration: Ints
    share: Floats
    """1, or −1 for the curve that a compound curve subtracts."""
    weight: Floats
    zone_start: Ints
    zone_end: Ints
    c: Floats
    w: Floats
    r: Floats
    epsilon: Floats
    carried_exact: Bools
    exact: Floats

    @property
    def approximate(self) -> Floats:
        return Hyperbola(self.c, self.w, self.r).at(self.duration)


class Interval(NamedTuple):
    estimate: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class GroupSums(Columns):
    """All that the group formula and its bounds need."""

    duration: Ints
    sum_c: Floats
    sum_w: Floats
    r_mean: Floats
    sum_q: Floats
    r_min: Floats
    r_max: Floats
    sum_epsilon: Floats

    def interval(self, corrected: bool) -> Interval:
        """The paper's B, or B + E(r̄) if `corrected`, with bounds on the sum of exact reserves."""
        t = self.duration
        paper = self.sum_c + t * self.sum_w / (1 - t * self.r_mean)
        at_mean, at_min, at_max = (
            t**3 * self.sum_q / ((1 - t * self.r_mean) ** 2 * (1 - t * rho))
            for rho in (self.r_mean, self.r_min, self.r_max)
        )
        # B itself lies outside the proven interval, which is widened to hold the estimate.
        corrections = np.array([at_mean * corrected, at_min, at_max])
        return Interval(
            paper + corrections[0],
            paper + corrections.min(axis=0) - self.sum_epsilon,
            paper + corrections.max(axis=0) + self.sum_epsilon,
        )

    @property
    def gh_spread(self) -> Floats:
        """The paper's diagnostic (XXIII): the largest relative distance of G/H from ΣG/ΣH.

        It is NaN where H reaches zero within the group, so that G/H is unbounded.
        """
        spread = np.abs(ratio(self.r_mean, np.array([self.r_min, self.r_max])) - 1).max(axis=0)
        bounded = np.where(self.r_min * self.r_max > 0, spread, np.nan)
        return np.where(self.r_min == self.r_max, 0.0, bounded)


def assign(entries: Entries, allowance: float | None) -> Ints:
    """Group numbers: by duration, the signs of w and 1 − t·r, and a band of ln|1 − t·r|.

    Without an `allowance` there are no bands. With one, each unit of the logarithm is cut into
    equal bands. Bands of width h leave a half-width of about A·h³/24, with A = Σ|t·w/(1 − t·r)|,
    so the fewest bands that keep to the allowance have h in proportion to A^(−1/4).
    """
    stretch = 1 - entries.duration * entries.r
    sign = np.sign(entries.share * entries.w).astype(np.int64)
    key = (entries.duration * 3 + sign) * 2 + (stretch > 0)
    if allowance is None:
        return _numbered(key)
    within, whole = np.modf(np.log(np.abs(stretch)) + 32.5)
    unit = _numbered(key * 64 + whole.clip(0, 63).astype(np.int64))
    root = total(unit, np.abs(entries.weight * entries.duration * entries.w / stretch)) ** 0.25
    bands = np.ceil(root * np.cbrt(root.sum() / (24 * allowance + 1e-30))).clip(1, MOST_BANDS)
    return _numbered(((np.cumsum(bands) - bands)[unit] + within * bands[unit]).astype(np.int64))


def _numbered(key: Ints) -> Ints:
    """0, 1, 2, … for the distinct keys, in their order."""
    key = key - key.min()
    return np.asarray(np.cumsum(np.bincount(key) > 0)[key] - 1)


def group_sums(entries: Entries, group: Ints) -> GroupSums:
    size = int(group.max()) + 1
    weight = entries.share * entries.weight
    w = weight * entries.w
    duration = np.zeros(size, dtype=np.int64)
    duration[group] = entries.duration
    r_min, r_max = np.full(size, np.inf), np.full(size, -np.inf)
    np.minimum.at(r_min, group, entries.r)
    np.maximum.at(r_max, group, entries.r)
    sum_w = total(group, w)
    r_mean = np.clip(ratio(total(group, w * entries.r), sum_w), r_min, r_max)
    sum_q = total(group, w * (entries.r - r_mean[group]) ** 2)
    sum_c, sum_epsilon = (
        total(group, weight * entries.c),
        total(group, entries.weight * entries.epsilon),
    )
    return GroupSums(duration, sum_c, sum_w, r_mean, sum_q, r_min, r_max, sum_epsilon)


def total(group: Ints, values: Floats | Ints, size: int = 0) -> Floats:
    """Sums by group, always added in the same order."""
    return np.bincount(group, values, minlength=size).astype(float)
