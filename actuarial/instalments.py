"""Instalments: the one description of what falls due to or from the living, and in which month.

Premiums, running costs and annuities are all lists of these. Their present values, the reserve
between anniversaries, the projection and the accounts follow from them.
"""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np

from .arrays import Bools, Floats, Ints
from .basis import Basis

MONTHS = np.arange(12)[:, None]
"""The months of a policy year, as a column."""


class Instalments(NamedTuple):
    """By [policy year, contract], a yearly `amount` of which a k-th is due every 12/k months.

    The year's first instalment is due in its month `first`, and none from its month `stop` on. A
    single row stands for all years.
    """

    amount: Floats
    first: Ints
    stop: Ints
    frequency: Ints
    """k, by contract."""

    @classmethod
    def of(
        cls,
        amount: Floats | float,
        frequency: Ints,
        years: int,
        start: Ints | int,
        stop: Ints,
        anchor: Ints | int = 0,
    ) -> Self:
        """Those from the policy month `start` to before `stop`, in step with the month `anchor`."""
        opening = 12 * np.arange(years)[:, None]
        due = np.asarray(amount * ((opening + 12 > start) & (opening < stop)), float)
        if not any(np.any(np.asarray(months) % 12) for months in (start, stop, anchor)):
            throughout = np.ones((1, len(frequency)), np.int64)
            return cls(due, 0 * throughout, 12 * throughout, frequency)
        earliest = np.maximum(start, opening)
        first = earliest + (anchor - earliest) % (12 // frequency) - opening
        last = np.clip(stop - opening, 0, 12)
        return cls(due * (first < last), first, last, frequency)

    @property
    def share(self) -> Floats:
        """The part of the yearly amount that falls due in each year."""
        count = -((self.first - self.stop) * self.frequency // 12)
        return np.asarray(count.clip(min=0) / self.frequency)

    def by_month(self, t: Ints, contract: Ints) -> Floats:
        """What is due in each month of these policy years, by [month of the year, year given]."""
        first, stop = (
            np.broadcast_to(months, self.amount.shape)[t, contract]
            for months in (self.first, self.stop)
        )
        amount, k = self.amount[t, contract], self.frequency[contract]
        is_due = (first <= MONTHS) & (stop > MONTHS) & ((MONTHS - first) % (12 // k) == 0)
        return np.asarray(is_due * amount / k)

    def discounted(self, v: Floats | float) -> tuple[Floats, Floats]:
        """For a yearly amount of 1: Σ vˢ/k and Σ s·vˢ/k over the instalments' times s in a year."""
        k = self.frequency
        months = self.first + np.arange(k.max(initial=1))[:, None, None] * (12 // k)
        values = np.where(months < self.stop, v ** (months / 12) / k, 0)
        return values.sum(axis=0), (values * (months / 12)).sum(axis=0)

    def valued(self, basis: Basis) -> tuple[Floats, Floats]:
        """A yearly amount of 1 is worth `lead − slope·q` at the start of a year with the rate q."""
        if basis.fractional == "uniform_deaths":
            return self.discounted(basis.v)
        share, k = self.share, self.frequency
        lag = share * (self.first / 12 + (share * k - 1) / (2 * k))
        return share - lag * (1 - basis.v), lag * basis.v


def yearly_total(parts: Iterable[Instalments], nothing: Floats) -> Floats:
    """What falls due in each policy year. `nothing` is the result if there are no parts."""
    return sum((part.amount * part.share for part in parts), nothing)


def is_regular(by_month: Floats, frequency: Ints) -> Bools:
    """Whether a year's payments are k equal ones, from its anniversary on."""
    regular = by_month[0] * (MONTHS % (12 // frequency) == 0)
    return np.asarray(np.isclose(by_month, regular, rtol=1e-12, atol=1e-14).all(axis=0))
