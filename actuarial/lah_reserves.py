"""Premiums and reserves by Lah's formula, for every product.

The formula needs only payments of one sign, so a stream's expected payments are an annuity with
its own k1. Summation by parts gives a second form, paid on survival alone; for an endowment it
is A = 1 − d·ä. The error grows with the cube of the time to payment, so each stream takes the
form in which that is smaller: by parts for an endowment, as it stands for a term assurance.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints, ratio
from .basis import Basis
from .book import Book
from .cash_flows import Stream, running_product
from .lah import Anchors, ErrorTerms, Poukka
from .reserves import Premiums, Valuation
from .statuses import Status

MARGIN = 2
"""On the error terms. A tiny payment a century after the rest exceeds them by up to 40%."""
ROUNDING = 1e-14
"""A payment this small is what is left of two that cancel."""


class Interpolated(NamedTuple):
    """The valuation by Lah's formula, and by cell what its error terms allow the reserve."""

    valuation: Valuation
    error_bound: Floats
    bounds: dict[str, Floats]
    """For each stream alone."""

    def held_bound(self, premiums: Premiums, contract: Ints) -> Floats:
        """The bound if the premiums are given, and so have no error of their own."""
        refunds = premiums.refunded[contract] * self.bounds["refunds"]
        return (
            self.bounds["benefits"]
            + refunds
            + np.abs(premiums.net[contract]) * self.bounds["premiums"]
        )


def _as_annuity(stream: Stream, q: Floats, v: float) -> tuple[Floats, Floats]:
    """What each year pays at its start, and each but the last at its end to a survivor."""
    expected = stream.expected(q)
    if not stream.on_death.any():
        return expected, expected[1:].copy()
    certain = stream.due + stream.on_death
    direct, by_parts = expected[1:], certain[1:] - stream.on_death[:-1] / v
    gain = (np.abs(by_parts) - np.abs(direct)) * running_product(1 - q)[1:]
    years = np.arange(1.0, len(q))
    better = np.einsum("t,tc->c", v**years * years**3, gain) < 0
    return np.where(better, certain, expected), np.where(better, by_parts, direct)


def _sums(paid: Floats, p: Floats, rates: Floats, at: tuple[Ints, Ints]) -> list[Floats]:
    """At some anniversaries of contracts: the annuity at each of three rates, and the four
    `higher_sums` above the last. `paid` is what each year's end pays, times the chance `p` of it.
    """
    discount = (1 + rates[:, None]) ** -np.arange(len(paid) + 1.0)
    sums = np.empty((len(paid) + 1, 7, paid.shape[1]))  # discounted to issue
    sums[-1] = 0
    for t in reversed(range(len(paid))):
        row = np.multiply(sums[t + 1], p[t], sums[t])
        row[:3] += discount[:, t + 1, None] * paid[t]
        for k in range(3, 7):
            np.add(row[k], row[k - 1], row[k])
    places = at[0] * sums[0].size + at[1]
    return [
        sums.take(places + k * paid.shape[1]) / discount[min(k, 2)].take(at[0]) for k in range(7)
    ]


def interpolate(
    book: Book, basis: Basis, anchors: tuple[float, float], exact: Valuation | None = None
) -> Interpolated:
    """Net premiums and reserves at the basis's rate, from annuities at the two anchor rates.

    They hold only where the book needs them: at issue, and on either side of each cell. The
    `exact` valuation lends its cash flows, and the gross premium that a product refunds.
    """
    cells, rate, exact = book.cells, basis.interest, exact or Valuation(book.contracts, basis)
    years = np.array([0 * cells.policy_year, cells.policy_year, cells.policy_year + 1])
    bounds = {name: np.zeros(years.shape) for name in ("benefits", "premiums", "refunds")}

    def value(stream: Stream, q: Floats, v: float, name: str, status: Status) -> Floats:
        total, later = _as_annuity(stream, q, v)
        for sign, largest in ((1, later.max(axis=0)), (-1, -later.min(axis=0))):
            if (some := np.flatnonzero(largest > ROUNDING)).size:
                own = slice(None) if some.size == len(largest) else some
                p, columns = 1 - q[:-1, own], status.columns[some]
                place = np.full(len(book.contracts), -1)
                place[columns] = np.arange(some.size)
                held = np.flatnonzero(place[cells.contract] >= 0)
                wanted = years[:, held] * some.size + place[cells.contract[held]]
                needed = np.zeros(len(q) * some.size, dtype=bool)
                needed[: some.size] = needed[wanted] = True
                t, column = np.divmod(points := np.flatnonzero(needed), some.size)
                paid = p * np.maximum(sign * later[:, own], 0)
                low, high, *sums = _sums(paid, p, np.array([*anchors, rate]), (t, column))
                ends, shape = Anchors(*anchors, low, high), Poukka.of(sums)
                total[t, some[column]] += sign * ends.annuity(rate, shape.k1)
                error = np.empty(len(needed))
                error[points] = MARGIN * sums[0] * ErrorTerms.of(ends, rate, shape).size
                bounds[name][:, held] += error[wanted]
        return total

    flows = [(status, own._replace(costs=None)) for status, own in exact.flows]
    valuation = Valuation(
        book.contracts, replace(basis, expenses=None), value, exact.pricing, flows
    )
    valuation.due = exact.due
    if valuation.has_refunds and not valuation.pricing:
        given, at_issue = exact.premiums, valuation.at_issue
        net = ratio(
            at_issue.benefits[0] + given.refunded * at_issue.refunds[0], at_issue.premiums[0]
        )
        valuation.premiums = given._replace(net=net)
    refunded, net = (
        p[cells.contract] for p in (valuation.premiums.refunded, valuation.net_premium)
    )
    slack = bounds["benefits"] + np.abs(net) * bounds["premiums"] + refunded * bounds["refunds"]
    in_premium = ratio(slack[0], valuation.at_issue.premiums[0, cells.contract]) * (
        not valuation.pricing
    )
    slack += in_premium * valuation.now.premiums[years, cells.contract]

    def between(of: Floats) -> Floats:
        return np.asarray(cells.weight_start * of[1] + cells.weight_end * of[2])

    alone = {name: between(bound) for name, bound in bounds.items()}
    return Interpolated(valuation, between(slack) + cells.premium_ahead * in_premium, alone)
