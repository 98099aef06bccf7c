"""Premiums and reserves by Lah's formula, for every product.

The formula needs only payments of one sign, so a stream's expected payments are an annuity with
its own k1. Summation by parts gives a second form, paid on survival alone; for an endowment it
is A = 1 − d·ä. The error grows with the cube of the time to payment, so each stream takes the
form in which that is smaller: by parts for an endowment, as it stands for a term assurance.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from .arrays import Floats, Ints, ratio
from .basis import Basis
from .book import Book
from .cash_flows import Discount, Stream, running_product
from .lah import Anchors, ErrorTerms, Poukka
from .reserves import Premiums, Valuation
from .statuses import Status

MARGIN = 2
"""Multiplies the error terms: a tiny payment a century after the rest exceeds them by up to 40%."""
ROUNDING = 1e-14
"""A payment this small is what is left of two that cancel."""


class Interpolated(NamedTuple):
    """The valuation by Lah's formula, and by cell what its error terms allow the reserve."""

    valuation: Valuation
    error_bound: Floats
    bounds: dict[str, Floats]
    """The error bound of each stream of payments alone, by its name."""

    def held_bound(self, premiums: Premiums, contract: Ints) -> Floats:
        """The bound if the premiums are given, and so have no error of their own."""
        refunds = premiums.refunded[contract] * self.bounds["refunds"]
        return (
            self.bounds["benefits"]
            + refunds
            + np.abs(premiums.net[contract]) * self.bounds["premiums"]
        )


class _Points(NamedTuple):
    """Where some contracts' values are needed: at issue, and on either side of each of their cells.

    `t` and `column` are those points, in the order of time. `wanted` has the three points of each
    of the `cells`.
    """

    t: Ints
    column: Ints
    cells: Ints | slice
    wanted: Ints

    @classmethod
    def of(cls, book: Book, contracts: Ints, years: Ints, rows: int) -> Self:
        size, column = len(contracts), book.cells.contract
        cells: Ints | slice = slice(None)
        if size < len(book.contracts):
            place = np.full(len(book.contracts), -1)
            place[contracts] = np.arange(size)
            cells = np.flatnonzero(place[column] >= 0)
            column = place[column[cells]]
        wanted = years[:, cells] * size + column
        needed = np.zeros(rows * size, dtype=bool)
        needed[:size] = needed[wanted] = True
        points, number = np.flatnonzero(needed), np.empty(len(needed), dtype=np.int64)
        number[points] = np.arange(len(points))
        return cls(*np.divmod(points, size), cells, number[wanted])


def _as_annuity(stream: Stream, q: Floats, v: float) -> tuple[Floats, Floats]:
    """What each year pays at its start, and each but the last at its end to a survivor."""
    if not stream.on_death.any():
        return stream.due.copy(), stream.due[1:]
    expected, certain = stream.expected(q), stream.due + stream.on_death
    direct, by_parts = expected[1:], certain[1:] - stream.on_death[:-1] / v
    gain = np.abs(by_parts)
    gain -= np.abs(direct)
    gain *= running_product(1 - q)[1:]
    years = np.arange(1.0, len(q))
    better = np.einsum("t,tc->c", v**years * years**3, gain) < 0
    return np.where(better, certain, expected), np.where(better, by_parts, direct)


def _of_one_sign(later: Floats) -> Iterator[tuple[Ints, Floats, Floats]]:
    """Payments as annuities of one sign each: their columns, those columns' signs, and amounts."""
    pays, charges = later.max(axis=0) > ROUNDING, later.min(axis=0) < -ROUNDING
    if (sign := np.where(pays, 1.0, -1.0 * charges)).any():
        paid = sign * later
        yield np.arange(len(sign)), sign, np.maximum(paid, 0, out=paid)
    if (both := np.flatnonzero(pays & charges)).size:
        yield both, -sign[both], np.maximum(-later.take(both, axis=1), 0)


def _sums(paid: Floats, p: Floats, rates: Floats, at: _Points) -> Floats:
    """At some points: the annuity at each of three rates, and the four `higher_sums` above the
    last. `paid` is what each year's end pays, times the chance `p` of reaching it.

    Only one year's sums are kept, discounted to issue, so that they stay in the processor's cache.
    """
    discount = (1 + rates[:, None]) ** -np.arange(len(paid) + 1.0)
    sums, at_points = np.zeros((7, paid.shape[1])), np.zeros((7, len(at.t)))
    annuities, higher = sums[:3], list(pairwise(sums[2:]))
    edges = np.searchsorted(at.t, np.arange(len(paid) + 1)).tolist()
    for t in reversed(range(np.flatnonzero(paid.any(axis=1)).max(initial=-1) + 1)):
        sums *= p[t]
        annuities += discount[:, t + 1, None] * paid[t]
        for lower, upper in higher:
            upper += lower
        now = slice(edges[t], edges[t + 1])
        at_points[:, now] = sums.take(at.column[now], axis=1)
    return np.asarray(at_points / discount[[0, 1, 2, 2, 2, 2, 2]].take(at.t, axis=1))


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

    def value(stream: Stream, q: Floats, v: Discount, name: str, status: Status) -> Floats:
        if np.ndim(v):  # a short year's lesser discount counts as a greater chance of its end
            stream, q = Stream(stream.expected(q), np.zeros(q.shape)), 1 - (1 - q) * v / basis.v
        total, later = _as_annuity(stream, q, basis.v)
        for columns, sign, paid in _of_one_sign(later):
            at = _Points.of(book, status.columns[columns], years, len(q))
            p = 1 - (q[:-1] if len(columns) == q.shape[1] else q[:-1].take(columns, axis=1))
            paid *= p
            low, high, *sums = _sums(paid, p, np.array([*anchors, rate]), at)
            ends, shape = Anchors(*anchors, low, high), Poukka.of(sums)
            total[at.t, columns[at.column]] += sign[at.column] * ends.annuity(rate, shape.k1)
            error = MARGIN * sums[0] * ErrorTerms.of(ends, rate, shape).size
            bounds[name][:, at.cells] += error[at.wanted]
        return total

    net_flows = [(status, flows._replace(costs=None)) for status, flows in exact.flows]
    valuation = Valuation(
        book.contracts, replace(basis, expenses=None), value, exact.pricing, net_flows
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
    # Uneven instalments pay at most a whole year in advance.
    uneven = book.contracts.in_months(basis)[cells.contract]
    ahead = np.where(uneven, cells.weight_start + cells.weight_end, cells.premium_ahead)
    ahead = ahead * np.maximum(cells.start(exact.due.paying), 1)
    return Interpolated(valuation, between(slack) + ahead * in_premium, alone)
