"""The roll-forward of a reserve: its change over time, split by cause.

A policy year with benefits and costs B and premiums P takes the reserve from V to V′ with

    V′ − V = P − B + interest − cost of risk
    interest = i·V + (B − P) − (1 + i)·due
    cost of risk = q·((1 + i)·on_death − V′)

where `due` and `on_death` are the year's net outgo, valued at its start. Payments count when they
fall due. The other two accrue evenly, as the reserve is a straight line between anniversaries.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Bools, Columns, Floats, Ints
from .basis import Basis
from .cash_flows import Stream, prospective
from .contracts import Contracts
from .reserves import Valuation


@dataclass(frozen=True)
class PolicyTime(Columns):
    """Policies' time since issue. `ahead` is the part of a year that is paid for in advance."""

    year: Ints
    fraction: Floats
    ahead: Floats
    on_anniversary: Bools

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
        self.interest, self.risk = (
            Valuation(contracts, basis, value, self.exact, self.exact.flows)
            for value in (_interest, _risk)
        )

    @cached_property
    def at_risk(self) -> Valuation:
        return Valuation(self.contracts, self.basis, _at_risk, self.exact, self.exact.flows)

    def _over(self, grid: Floats, first: Floats, year: Ints, last: Floats) -> Floats:
        """A yearly amount from the share `first` of the start's year to `last` of another."""
        before = np.cumsum(grid, axis=0) - grid
        at = (self.start.year, self.contract), (year, self.contract)
        return np.asarray(before[at[1]] - before[at[0]] + last * grid[at[1]] - first * grid[at[0]])

    def accrued(self, grid: Floats, duration: Floats) -> Floats:
        year = duration.astype(np.int64)
        return self._over(grid, self.start.fraction, year, duration - year)

    def parts(self, kind: str, end: PolicyTime) -> dict[str, Floats]:
        """The change per unit until `end`, by cause. `kind` names a reserve of `Valuation`."""
        due, contracts, changes = (
            self.exact.due,
            self.contracts,
            defaultdict[str, Floats](lambda: 0 * end.fraction),
        )
        payments = [("premiums", getattr(self.exact, kind).premium, contracts.premium_frequency)]
        if kind not in ("charged", "expense"):
            payments.append(("benefits", -due.annuity, contracts.frequency))
            payments.append(("benefits", -due.survival, np.ones_like(contracts.frequency)))
        if kind in ("gross", "actual", "expense"):
            payments.append(("expenses", -due.cost, contracts.premium_frequency))
        for name, grid, frequency in payments:
            (first, days_first), (last, days_last) = (
                time.paid(frequency[self.contract]) for time in (self.start, end)
            )
            changes[name] += self._over(grid, first, end.year, last)
            changes["day_count"] += (days_last - last) * grid[end.year, self.contract]
            changes["day_count"] -= (days_first - first) * grid[self.start.year, self.contract]
        earned = getattr(self.interest, kind).curve - sum(grid for _, grid, _ in payments)
        changes["interest_earned"] = self.accrued(earned, end.year + end.fraction)
        changes["cost_of_risk"] = -self.accrued(
            getattr(self.risk, kind).curve, end.year + end.fraction
        )
        return changes

    def expected_deaths(self, duration: Floats) -> Floats:
        """The deaths expected among each policy's living lives, from the start to `duration`."""
        c, years = self.contracts, len(self.exact.t)
        q = np.zeros((years, len(c)))
        for life, (age, sex, alive) in enumerate(zip(c.entry_age, c.sex, c.alive, strict=True)):
            q += alive * self.basis.rates(
                age, sex, c.issue_year, years, c.extra_mortality * (life == 0)
            )
        return self.accrued(q, duration)
