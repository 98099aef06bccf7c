"""Lah (1951): an annuity at any rate of interest, from its values at two anchor rates.

Interpolating the annuity gives too much, and interpolating its reciprocal too little. Mixing the
two by Poukka's number k1 cancels the error of second order. Annuities here are in arrears.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats, ratio
from .basis import HIGHEST_INTEREST, LOWEST_INTEREST
from .cash_flows import accumulate
from .mortality import MortalityTable


class Anchors:
    """Annuities `a0` and `a1` at the rates `i0` and `i1`."""

    def __init__(
        self, i0: float | Floats, i1: float | Floats, a0: ArrayLike, a1: ArrayLike
    ) -> None:
        if np.any(i0 == i1):
            raise ValueError("the two anchor rates must differ")
        self.i0, self.i1 = i0, i1
        self.a0: Floats = np.asarray(a0, dtype=float)
        self.a1: Floats = np.asarray(a1, dtype=float)

    def position(self, interest: float | Floats) -> float | Floats:
        """θ, which runs from 0 at the first anchor to 1 at the second."""
        return (interest - self.i0) / (self.i1 - self.i0)

    def linear(self, interest: float) -> Floats:
        return self.a0 + (self.a1 - self.a0) * self.position(interest)

    def harmonic(self, interest: float) -> Floats:
        """NaN so far below the anchors that the reciprocal has passed through zero."""
        bottom = self.a1 + (self.a0 - self.a1) * self.position(interest)
        return np.where((bottom <= 0) & (self.a0 > 0), np.nan, ratio(self.a0 * self.a1, bottom))

    def annuity(self, interest: float, k1: float | Floats) -> Floats:
        """Lah's formula (4). `k1` is taken at the wanted rate, at the age of the first payment."""
        return (1 - k1) * self.linear(interest) + k1 * self.harmonic(interest)

    def rate(self, annuity: float | Floats, k1: float | Floats) -> Floats:
        """The inversion (29): the rate at which the formula gives `annuity`, or NaN if none."""
        # With h = a1 + (a0 − a1)·θ the formula reads (1 − k1)·h² + b·h = k1·a0·a1. The root
        # taken is on the anchors' side of the pole h = 0, and stays finite at k1 = 1.
        b, product = annuity - (1 - k1) * (self.a0 + self.a1), k1 * self.a0 * self.a1
        with np.errstate(invalid="ignore"):
            h = 2 * product / (b + np.sqrt(b**2 + 4 * (1 - k1) * product))
        return self.i0 + (self.i1 - self.i0) * (h - self.a1) / (self.a0 - self.a1)

    def k1(self, interest: float, annuity: float | Floats) -> Floats:
        """k1 estimated from the annuity at a third rate; at the midpoint this is (30)."""
        theta, linear = self.position(interest), self.linear(interest)
        gap = np.where(np.abs(theta * (1 - theta)) < 1e-6, np.nan, linear - self.harmonic(interest))
        return ratio(linear - annuity, gap)


class Poukka(NamedTuple):
    """The shape of an annuity's discounted payments: their mean time S/N, and k1 to k3."""

    duration: Floats
    k1: Floats
    k2: Floats
    k3: Floats

    @classmethod
    def of(cls, sums: Sequence[Floats]) -> Self:
        """From the five `higher_sums`."""
        steps = [ratio(sums[n + 1], sums[n]) for n in range(4)]
        return cls(steps[0], *(ratio(steps[n + 1], steps[n]) for n in range(3)))


def higher_sums(next_payment: Floats, carry: Floats) -> list[Floats]:
    """N, S and the three sums above them, over D, for any annuity at each anniversary.

    `next_payment` is the present value of what the end of each year pays, and `carry` is v·p.
    """
    sums = [accumulate(next_payment, carry)]
    for _ in range(4):
        sums.append(accumulate(sums[-1], carry))
    return sums


def poukka_k1(sums: Sequence[Floats]) -> Floats:
    return ratio(sums[2] * sums[0], sums[1] * sums[1])


class ErrorTerms(NamedTuple):
    """The relative error as a series in the paper's A, here `reach`: (24), (26) and the rest.

    `rest` is an allowance for the later terms. Its shape follows the series and its constants
    are empirical.
    """

    reach: Floats
    third: Floats
    fourth: Floats
    rest: Floats

    @classmethod
    def of(cls, anchors: Anchors, interest: float, shape: Poukka) -> Self:
        theta, (duration, k1, k2, k3) = anchors.position(interest), shape
        reach = duration * ((anchors.i1 - anchors.i0) / (1 + interest))
        inside, k12 = theta * (1 - theta), k1 * k2
        lead = inside * k1 * reach * reach * reach
        k1122 = k12 * k12 * k3
        uneven = k1 * (3 - k1 - 2 * k12) + k1122 - 1
        even = 4 + k1 * (4 * k1 + 6 * k12 - 11) - 3 * k1122
        # The annuity's own Taylor series falls by about k1·k2·k3·A from term to term. With k1 above
        # 1 the formula is no longer a mean of its two parts, and their errors are magnified.
        fall = np.abs(reach) * (k12 * k3 + 3 * np.maximum(k1 - 1, 0))
        rest = np.abs(lead) * k12 * fall * fall * (abs(2 * theta - 1) + fall) / 4
        third = lead * (1 - 2 * k1 + k12) * (2 * theta - 1)
        return cls(reach, third, lead * reach * (inside * even + uneven), rest)

    @property
    def estimate(self) -> Floats:
        """The likely size of a life annuity's relative error, between the anchors."""
        return np.asarray(np.abs(self.third + self.fourth) + self.rest)

    @property
    def size(self) -> Floats:
        """The same for payments of any shape, with no credit for terms that cancel."""
        return np.asarray(np.abs(self.third) + np.abs(self.fourth) + self.rest)


def implied_rate(
    table: MortalityTable, age: ArrayLike, annuity: ArrayLike, term: ArrayLike | None = None
) -> Floats:
    """The rate at which a life annuity of 1 a year in arrears has a stated value.

    It uses the table's ultimate rates. For an annuity-due, take 1 off the value and the term.
    """
    x, value, n = np.broadcast_arrays(age, annuity, len(table.q) if term is None else term)
    if not np.isin(x, table.ages[:-1]).all():
        raise ValueError(f"ages must be whole, from {table.first_age} to {table.last_age - 1}")
    j = np.arange(1, len(table.q) + 1)
    row = np.minimum(x[..., None].astype(int) - table.first_age + j - 1, len(table.q) - 1)
    alive = np.cumprod(1 - table.q[row], axis=-1) * (j <= n[..., None])

    def moment(rate: float | Floats, weight: ArrayLike = 1) -> Floats:
        return np.asarray(np.sum(alive * weight / (1 + np.asarray(rate)[..., None]) ** j, axis=-1))

    rates = np.linspace(LOWEST_INTEREST, HIGHEST_INTEREST, 31)
    values = np.array([moment(rate) for rate in rates])
    if not np.all((value > 0) & (value <= values[0] * (1 + 1e-12)) & (value >= values[-1] - 1e-12)):
        raise ValueError(f"no rate from {LOWEST_INTEREST} to {HIGHEST_INTEREST} gives that annuity")
    rate = LOWEST_INTEREST - 0.005 + 0.01 * np.sum(values >= value, axis=0)
    # k1 belongs to the unknown rate, so each answer gives the next round closer anchors.
    for half in (5e-3, 5e-4, 5e-5):
        k1 = moment(rate) * moment(rate, j * (j + 1) / 2) / moment(rate, j) ** 2
        low, high = rate - half, rate + half
        rate = Anchors(low, high, moment(low), moment(high)).rate(value, k1)
    return np.asarray(rate)
