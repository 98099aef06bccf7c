"""The roll-forward of a reserve: its change over time, split by cause.

A policy year with benefits and costs B and premiums P takes the reserve from V to V′ with

    V′ − V = P − B + interest − cost of risk
    interest = i·V + (B − P) − (1 + i)·due
    cost of risk = q·((1 + i)·on_death − V′)

where `due` and `on_death` are the year's net outgo, valued at its start. Payments count when they
fall due. The other two accrue evenly, as the reserve is a straight line between anniversaries.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Bools, Columns, Floats, Ints
from .basis import Basis
from .cash_flows import Stream, Valuer, prospective
from .contracts import Contracts
from .lines import Moment, payments_into
from .reserves import Valuation

LINE_OF = {
    "premiums": "premiums",
    "annuity": "benefits",
    "survival": "benefits",
    "costs": "expenses",
}


@dataclass(frozen=True)
class PolicyTime(Columns):
    """Policies' time since issue. `ahead` is the part of a year that is paid for in advance."""

    year: Ints
    fraction: Floats
    ahead: Floats
    on_anniversary: Bools

    @property
    def duration(self) -> Floats:
        return self.year + self.fraction

    @property
    def moment(self) -> Moment:
        year_ahead, month = ~self.on_anniversary - self.fraction, np.zeros_like(self.year)
        return Moment(self.year, self.fraction, year_ahead, self.ahead, self.ahead, month, month)

    def paid(self, frequency: Ints) -> tuple[Floats, Floats]:
        """The share of the year's payments made, and that share as the reserve counts it."""
        counted = np.where(frequency == 1, ~self.on_anniversary, self.fraction + self.ahead)
        return np.round(counted * frequency) / frequency, counted


def _interest(stream: Stream, q: Floats, v: float, *_: object) -> Floats:
    return (1 / v - 1) * prospective(stream, q, v) - stream.due / v


def _at_risk(stream: Stream, q: Floats, v: float, *_: object) -> Floats:
    next_year = np.pad(prospective(stream, q, v)[1:], ((0, 1), (0, 0)))
    return stream.on_death / v - next_year


def _risk(stream: Stream, q: Floats, v: float, *_: object) -> Floats:
    return q * _at_risk(stream, q, v)


class RollForward:
    """Rolls policies forward from `start`. `contract` is each one's position in `contracts`."""

    def __init__(
        self, contracts: Contracts, basis: Basis, contract: Ints, start: PolicyTime
    ) -> None:
        self.contracts, self.basis, self.contract, self.start = contracts, basis, contract, start
        self.exact = Valuation(contracts, basis)

    def _valued(self, value: Valuer) -> Valuation:
        return Valuation(self.contracts, self.basis, value, self.exact, self.exact.flows)

    @cached_property
    def interest(self) -> Valuation:
        return self._valued(_interest)

    @cached_property
    def risk(self) -> Valuation:
        return self._valued(_risk)

    @cached_property
    def at_risk(self) -> Valuation:
        return self._valued(_at_risk)

    def over(self, grid: Floats, first: Floats, year: Ints, last: Floats) -> Floats:
        """A yearly amount from the share `first` of the start's year to `last` of another."""
        before = np.cumsum(grid, axis=0) - grid
        at = (self.start.year, self.contract), (year, self.contract)
        return np.asarray(before[at[1]] - before[at[0]] + last * grid[at[1]] - first * grid[at[0]])

    def accrued(self, grid: Floats, duration: Floats) -> Floats:
        """A yearly amount that comes about evenly, from the start to `duration`."""
        year = duration.astype(np.int64)
        return self.over(grid, self.start.fraction, year, duration - year)

    def fallen_due(self, grid: Floats, frequency: Ints, end: PolicyTime) -> Floats:
        """A yearly amount that is paid in instalments, from the start to `end`."""
        first, last = (time.paid(frequency[self.contract])[0] for time in (self.start, end))
        return self.over(grid, first, end.year, last)

    def payments(self, kind: str, end: PolicyTime) -> dict[str, Floats]:
        """The change per unit that payments make until `end`. `kind` is a `Valuation`'s reserve."""
        changes = {name: np.zeros(len(end)) for name in ("premiums", "benefits", "expenses")}
        changes["day_count"] = np.zeros(len(end))
        for name, (grid, frequency) in payments_into(self.exact, kind).items():
            changes[LINE_OF[name]] += self.fallen_due(grid, frequency, end)
            for sign, time in ((1, end), (-1, self.start)):
                made, counted = time.paid(frequency[self.contract])
                changes["day_count"] += sign * (counted - made) * grid[time.year, self.contract]
        return changes

    def parts(self, kind: str, end: PolicyTime) -> dict[str, Floats]:
        """The whole change per unit until `end`, by cause."""
        paid_in = sum(grid for grid, _ in payments_into(self.exact, kind).values())
        earned = getattr(self.interest, kind).curve - paid_in
        return self.payments(kind, end) | {
            "interest_earned": self.accrued(earned, end.duration),
            "cost_of_risk": -self.accrued(getattr(self.risk, kind).curve, end.duration),
        }
