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
from .cash_flows import Stream, accumulate
from .lah import Anchors, ErrorTerms, Poukka, higher_sums, poukka_k1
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
    """What each year pays at its start, and at its end to a survivor."""
    expected, certain = stream.expected(q), stream.due + stream.on_death
    direct, by_parts = np.zeros((2, *q.shape))
    direct[:-1], by_parts[:-1] = expected[1:], certain[1:] - stream.on_death[:-1] / v
    weight = np.cumprod(v * (1 - q), axis=0) * np.arange(1.0, len(q) + 1)[:, None] ** 3
    better = np.sum(weight * (np.abs(by_parts) - np.abs(direct)), axis=0) < 0
    return np.where(better, certain, expected), np.where(better, by_parts, direct)


def interpolate(
    book: Book, basis: Basis, anchors: tuple[float, float], pricing: Valuation | None = None
) -> Interpolated:
    """Net premiums and reserves at the basis's rate, from annuities at the two anchor rates.

    The gross premium that a product refunds is not interpolated.
    """
    cells, rate = book.cells, basis.interest
    # Error terms are wanted at three anniversaries of a cell: issue, the last and the next.
    years = np.array([0 * cells.policy_year, cells.policy_year, cells.policy_year + 1])
    bounds = {name: np.zeros(years.shape) for name in ("benefits", "premiums", "refunds")}

    def value(stream: Stream, q: Floats, v: float, name: str, status: Status) -> Floats:
        columns, bound = status.columns, bounds[name]
        total, later = _as_annuity(stream, q, v)
        for signed, sign in ((later, 1), (-later, -1)):
            if (some := np.flatnonzero(signed.max(axis=0) > ROUNDING)).size:
                p = 1 - q.take(some, axis=1)
                paid = p * np.maximum(signed.take(some, axis=1), 0)
                ends = Anchors(
                    *anchors, *(accumulate(paid / (1 + i), p / (1 + i)) for i in anchors)
                )
                sums = higher_sums(v * paid, v * p)
                total[:, some] += sign * ends.annuity(rate, poukka_k1(sums))
                held = np.flatnonzero(np.isin(cells.contract, columns[some]))
                at = years[:, held], np.searchsorted(columns[some], cells.contract[held])
                shape = Poukka.of([grid[at] for grid in sums])
                bound[:, held] += MARGIN * sums[0][at] * ErrorTerms.of(ends, rate, shape).size
        return total

    valuation = Valuation(book.contracts, replace(basis, expenses=None), value, pricing)
    if valuation.has_refunds and not valuation.pricing:
        exact, at_issue = Valuation(book.contracts, basis).premiums, valuation.at_issue
        net = ratio(
            at_issue.benefits[0] + exact.refunded * at_issue.refunds[0], at_issue.premiums[0]
        )
        valuation.premiums = exact._replace(net=net)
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
