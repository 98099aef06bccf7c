"""Premiums and reserves by Lah's formula, for every product.

The formula needs only payments of one sign, so a stream's expected payments are an annuity with
its own k1. Summation by parts gives a second form, paid on survival alone; for an endowment it
is A = 1 − d·ä. The error grows with the cube of the time to payment, so each stream takes the
form in which that is smaller: by parts for an endowment, as it stands for a term assurance.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .arrays import Floats, ratio
from .basis import Basis
from .book import Book
from .cash_flows import Stream, accumulate
from .lah import Anchors, ErrorTerms, Poukka, higher_sums, poukka_k1
from .reserves import Valuation

MARGIN = 2
"""On the error terms. A tiny payment a century after the rest exceeds them by up to 40%."""
ROUNDING = 1e-14
"""A payment this small is what is left of two that cancel."""


class Interpolated(NamedTuple):
    """The valuation by Lah's formula, and by cell what its error terms allow the reserve."""

    valuation: Valuation
    error_bound: Floats
    benefit_bound: Floats
    premium_bound: Floats
    """For the benefits alone, and for a yearly premium of 1."""

    def held_bound(self, premium: Floats) -> Floats:
        """The bound if each cell's premium is given, and so has no error of its own."""
        return self.benefit_bound + np.abs(premium) * self.premium_bound


def _as_annuity(stream: Stream, q: Floats, v: float) -> tuple[Floats, Floats]:
    """What each year pays at its start, and at its end to a survivor."""
    expected, certain = stream.expected(q), stream.due + stream.on_death
    direct, by_parts = np.zeros((2, *q.shape))
    direct[:-1], by_parts[:-1] = expected[1:], certain[1:] - stream.on_death[:-1] / v
    weight = np.cumprod(v * (1 - q), axis=0) * np.arange(1.0, len(q) + 1)[:, None] ** 3
    better = np.sum(weight * (np.abs(by_parts) - np.abs(direct)), axis=0) < 0
    return np.where(better, certain, expected), np.where(better, by_parts, direct)


def interpolate(book: Book, basis: Basis, anchors: tuple[float, float]) -> Interpolated:
    """Net premiums and reserves at the basis's rate, from annuities at the two anchor rates."""
    cells, rate = book.cells, basis.interest
    # Error terms are wanted at three anniversaries of a cell: issue, the last and the next.
    years = np.array([0 * cells.policy_year, cells.policy_year, cells.policy_year + 1])
    benefits, premiums = np.zeros((2, *years.shape))
    # The valuation asks for the benefits and then the premiums of each status in turn.
    streams = ((s.columns, of) for s in book.contracts.statuses() for of in (benefits, premiums))

    def value(stream: Stream, q: Floats, v: float) -> Floats:
        columns, bound = next(streams)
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

    valuation = Valuation(book.contracts, replace(basis, expenses=None), value)
    slack = benefits + np.abs(valuation.net_premium[cells.contract]) * premiums
    in_premium = ratio(slack[0], valuation.at_issue.premiums[0, cells.contract])
    slack += in_premium * valuation.now.premiums[years, cells.contract]
    bound = cells.weight_start * slack[1] + cells.weight_end * slack[2]
    alone = (cells.weight_start * of[1] + cells.weight_end * of[2] for of in (benefits, premiums))
    return Interpolated(valuation, bound + cells.premium_ahead * in_premium, *alone)
