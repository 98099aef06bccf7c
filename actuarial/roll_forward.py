"""The roll-forward of a reserve: its change over time, split by cause.

A policy year with benefits and costs B and premiums P takes the reserve from V to V′ with

    V′ − V = P − B + interest − cost of risk
    interest = i·V + (B − P) − (1 + i)·due
    cost of risk = q·((1 + i)·on_death − V′)

where `due` and `on_death` are the year's net outgo, valued at its start. In a short last year, i
and q are those of its own length. Payments count when they fall due. The other two accrue evenly,
except that claims which vary by month add R − f·R₁ to the cost of risk, as `advances` describes.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from .advances import advances
from .arrays import Floats, Ints, ratio
from .cash_flows import Discount, Stream, Valuer, cash_flows, prospective
from .instalments import Instalments
from .lines import Moment, payments_into
from .reserves import Valuation
from .statuses import Status

LINE_OF = {
    "premiums": "premiums",
    "annuity": "benefits",
    "survival": "benefits",
    "costs": "expenses",
}


class Progress(NamedTuple):
    """How far policies have come in their policy year, at some time."""

    time: Moment
    made: dict[str, Floats]
    """By stream, the share of the year's payments that has fallen due."""
    counted: dict[str, Floats]
    """That share as the reserve has it, which counts the days of regular instalments."""
    claims: Floats
    refunds: Floats
    """R − f·R₁, per unit of sum insured and of premium."""

    @property
    def years(self) -> Floats:
        """The policy years since issue, of which a short last one counts as whole."""
        return np.asarray(self.time.year + self.time.fraction)


def progress(valuation: Valuation, contract: Ints, time: Moment) -> Progress:
    contracts = valuation.contracts
    regular = {
        "premiums": (contracts.premium_frequency[contract], time.instalment_ahead),
        "costs": (contracts.premium_frequency[contract], time.instalment_ahead),
        "annuity": (contracts.annuity_frequency[contract], time.annuity_ahead),
        "survival": (1, time.year_ahead),
    }
    made, counted = {}, {}
    for name, (k, ahead) in regular.items():
        made[name] = np.ceil(time.months_paid * k / 12) / k
        counted[name] = np.where(k == 1, made[name], time.fraction + ahead)

    claims, refunds = np.zeros((2, len(contract)))
    if (rows := np.flatnonzero(contracts.in_months(valuation.basis)[contract])).size:
        months = advances(valuation, time.year[rows], contract[rows]).after(time.months_paid[rows])
        for name, (so_far, less_all), is_regular in (
            ("premiums", months.premiums, months.regular_premiums),
            ("costs", months.costs, months.regular_premiums),
            ("annuity", months.benefits - months.claims, months.regular_annuity),
        ):
            uneven, share = rows[~is_regular], ratio(so_far, so_far - less_all)[~is_regular]
            made[name][uneven] = counted[name][uneven] = share
        f = time.fraction[rows]
        claims[rows], refunds[rows] = (
            (1 - f) * first + f * last for first, last in (months.claims, months.refunds)
        )
    return Progress(time, made, counted, claims, refunds)


def _interest(stream: Stream, q: Floats, v: Discount, *_: object) -> Floats:
    return (1 / v - 1) * prospective(stream, q, v) - stream.due / v


def _at_year_end(stream: Stream, q: Floats, v: Discount) -> Floats:
    return np.pad(prospective(stream, q, v)[1:], ((0, 1), (0, 0)))


def _risk(stream: Stream, q: Floats, v: Discount, *_: object) -> Floats:
    return q * (stream.on_death / v - _at_year_end(stream, q, v))


class RollForward:
    """Rolls policies forward from `start`. `contract` is each one's position in the valuation."""

    def __init__(self, exact: Valuation, contract: Ints, start: Moment) -> None:
        self.exact, self.contract = exact, contract
        self.start = self.at(start)

    def at(self, time: Moment) -> Progress:
        return progress(self.exact, self.contract, time)

    def _valued(self, value: Valuer) -> Valuation:
        exact = self.exact
        return Valuation(exact.contracts, exact.basis, value, exact.pricing or exact, exact.flows)

    @cached_property
    def interest(self) -> Valuation:
        return self._valued(_interest)

    @cached_property
    def risk(self) -> Valuation:
        return self._valued(_risk)

    @cached_property
    def at_risk(self) -> Valuation:
        """What a death costs at the end of its year, whenever in that year a guarantee starts."""

        def value(stream: Stream, q: Floats, v: Discount, _: str, status: Status) -> Floats:
            on_death = stream.on_death
            if status.spared and (months := status.spared_from % 12).any():
                from_the_anniversary = status._replace(spared_from=status.spared_from - months)
                on_death = cash_flows(from_the_anniversary, self.exact.basis, q).benefits.on_death
            return on_death / v - _at_year_end(stream, q, v)

        return self._valued(value)

    @cached_property
    def premiums_due(self) -> Floats:
        """By [policy year, contract], the part of a yearly premium that falls due."""
        contracts, years = self.exact.contracts, len(self.exact.t)
        return Instalments.of(
            1.0, contracts.premium_frequency, years, 0, contracts.months_paying
        ).share

    def _paid_in(self, kind: str) -> dict[str, Floats]:
        """By stream, what each policy year adds to a kind of reserve."""
        totals = {name: grid for name, (grid, _) in payments_into(self.exact, kind).items()}
        return totals | {"premiums": totals["premiums"] * self.premiums_due}

    def over(self, grid: Floats, first: Floats, year: Ints, last: Floats) -> Floats:
        """A yearly amount from the share `first` of the start's year to `last` of another."""
        before = np.cumsum(grid, axis=0) - grid
        at = (self.start.time.year, self.contract), (year, self.contract)
        return np.asarray(before[at[1]] - before[at[0]] + last * grid[at[1]] - first * grid[at[0]])

    def accrued(self, grid: Floats, end: Progress) -> Floats:
        """Each policy year's amount, as it comes about evenly from the start to `end`."""
        return self.over(grid, self.start.time.fraction, end.time.year, end.years - end.time.year)

    def fallen_due(self, grid: Floats, stream: str, end: Progress) -> Floats:
        """Each policy year's amount, as it is paid on a stream's dates from the start to `end`."""
        return self.over(grid, self.start.made[stream], end.time.year, end.made[stream])

    def payments(self, kind: str, end: Progress) -> dict[str, Floats]:
        """The change per unit that payments make until `end`. `kind` is a `Valuation`'s reserve."""
        changes = {name: np.zeros(len(self.contract)) for name in (*LINE_OF.values(), "day_count")}
        for name, grid in self._paid_in(kind).items():
            changes[LINE_OF[name]] += self.fallen_due(grid, name, end)
            for sign, (time, made, counted, *_) in ((1, end), (-1, self.start)):
                miscounted = counted[name] - made[name]
                changes["day_count"] += sign * miscounted * grid[time.year, self.contract]
        return changes

    def cost_of_risk(self, kind: str, end: Progress) -> Floats:
        risk = getattr(self.risk, kind)
        benefits, refunds, _ = (
            np.broadcast_to(weight, len(self.exact.contracts))[self.contract]
            for weight in risk.outgo
        )
        uneven = benefits * (end.claims - self.start.claims)
        uneven += refunds * (end.refunds - self.start.refunds)
        return np.asarray(self.accrued(risk.curve, end) + uneven)

    def parts(self, kind: str, end: Progress) -> dict[str, Floats]:
        """The whole change per unit until `end`, by cause."""
        earned = getattr(self.interest, kind).curve - sum(self._paid_in(kind).values())
        return self.payments(kind, end) | {
            "interest_earned": self.accrued(earned, end),
            "cost_of_risk": -self.cost_of_risk(kind, end),
        }
