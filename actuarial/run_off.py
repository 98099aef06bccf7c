"""The expected run-off of a book, year by year from the valuation date.

Year 1 is the policy year that starts on each policy's next anniversary (today's, if its payments
are still to come). What falls due before that is year 0. A policy year's instalments count with
its anniversary; a death benefit paid at its end counts with the next. The discount to the next
anniversary is the one that the linear reserve implies, so the discounted flows add up to the net
reserve exactly.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints, ratio
from .basis import Basis
from .book import Book, Cells
from .cash_flows import CashFlows, accumulate, cash_flows, running_product
from .payments import dues_of
from .reserves import Premiums, Valuation
from .statuses import Status


class RunOff(NamedTuple):
    """By year. `reserve` is the expected net reserve `year − 1` years on, and today's in year 0."""

    year: Ints
    premiums: Floats
    benefits: Floats
    premiums_discounted: Floats
    benefits_discounted: Floats
    reserve: Floats


def run_off(book: Book, basis: Basis) -> RunOff:
    valuation, years = Valuation(book.contracts, basis), int(book.contracts.term.max()) + 4
    amounts = np.zeros((len(RunOff._fields) - 1, years))
    totals = RunOff(np.arange(years), *amounts)
    for status, flows in valuation.flows:
        cells = book.cells
        if len(status.columns) < len(book.contracts):
            cells = cells.take(np.isin(cells.contract, status.columns))
            cells = replace(cells, contract=np.searchsorted(status.columns, cells.contract))
        premiums = Premiums(*(premium[status.columns] for premium in valuation.premiums))
        _project(status, flows, cells, premiums, basis, totals)
    if book.contracts.in_months(basis).any():
        _add_uneven_payments(book.cells, valuation, totals)
    totals.reserve[0] = totals.reserve[1]
    # With yearly payments only, nothing falls due between anniversaries.
    contracts = book.contracts
    yearly = max(contracts.frequency.max(), contracts.annuity_frequency.max()) == 1
    at_year_ends = basis.death_benefit == "end_of_year" and not contracts.in_months(basis).any()
    first = int(yearly and at_year_ends)
    year = np.arange(first, max(1, int(np.flatnonzero(amounts.any(axis=0)).max(initial=0))) + 1)
    return RunOff(year, *amounts[:, year])


def _add_uneven_payments(cells: Cells, valuation: Valuation, totals: RunOff) -> None:
    """Put what contracts in months have really paid in advance in the place of regular amounts."""
    paid, due, net = cells.in_advance(valuation), valuation.due, valuation.net
    premiums = np.sum((paid.premiums - cells.premium_ahead) * cells.start(net.premium))
    regular = cells.annuity_ahead * cells.start(due.annuity)
    regular += cells.year_ahead * cells.start(due.survival)
    refunded = valuation.premiums.refunded[cells.contract]
    benefits = np.sum(paid.benefits - regular + refunded * paid.refunds)
    for income in (totals.premiums, totals.premiums_discounted):
        income[0] -= premiums
    for outgo in (totals.benefits, totals.benefits_discounted):
        outgo[0] -= benefits
    totals.reserve[1] += premiums - benefits


def _project(
    status: Status,
    valued: CashFlows,
    cells: Cells,
    premiums: Premiums,
    basis: Basis,
    totals: RunOff,
) -> None:
    """Add one status's run-off to the `totals`."""
    contracts, sign, premium = status.contracts, status.now[cells.contract], premiums.net
    q, years = valued.q, len(valued.q)
    nominal, t = cash_flows(status, replace(basis, interest=0.0), q), np.arange(years)[:, None]
    # Nominal and then valued: premiums, benefits within the year, and death benefits at its end.
    flows = np.zeros((2, 3, *q.shape))
    for row, streams in enumerate((nominal, valued)):
        paid, claims = streams.benefits.expected(q), streams.claims
        if refunds := streams.refunds:
            paid, claims = (
                paid + premiums.refunded * refunds.expected(q),
                claims + premiums.refunded * refunds.on_death,
            )
        if basis.death_benefit == "end_of_year":
            np.multiply(q, claims, flows[row, 2])
        np.subtract(paid, flows[row, 2], flows[row, 1])
        if streams.premiums:
            np.multiply(premium, streams.premiums.expected(q), flows[row, 0])
    curve = accumulate(flows[1, 1] + flows[1, 2] - flows[1, 0], valued.v * (1 - q))
    due, running = dues_of(status, basis, years).yearly, t < contracts.term
    survival = np.broadcast_to(due.survival * running if due.survival.any() else 0, q.shape)
    before, after, paid_in, paid_out = np.broadcast_arrays(
        curve, curve * running - survival, premium * due.paying, -due.annuity
    )

    # The rest of the current policy year, less what has been paid in advance.
    last, c = cells.policy_year, cells.contract
    today, ahead = sign * cells.weight_today, sign * (cells.weight_start - cells.weight_today)
    end = sign * cells.weight_end
    premium_ahead, annuity_ahead = sign * cells.premium_ahead, sign * cells.annuity_ahead
    rest = np.einsum("ksc,c->sk", flows[..., last, c], ahead).T

    # Each cell's weights at its last and its next anniversary, and the grids that they are on.
    survivors = ahead * (1 - q[last, c])
    carried = Carried(1 - q, last, c)
    later = carried.by_year(flows[0], today, survivors + end)
    v = np.broadcast_to(valued.v, q.shape)
    # A short year's lesser discount counts as a greater chance of reaching its end.
    discounted = Carried((1 - q) * v / basis.v, last, c) if np.ndim(valued.v) else carried
    valued_later = discounted.by_year(flows[1], today, survivors * v[last, c] + end)
    valued_later *= basis.v ** np.arange(years)
    for income, outgo, this_year, (premiums_due, benefits, claims) in (
        (totals.premiums, totals.benefits, rest[0], later),
        (totals.premiums_discounted, totals.benefits_discounted, rest[1], valued_later),
    ):
        premiums_now, benefits_now, claims_now = this_year
        income[0] += premiums_now
        outgo[0] += benefits_now
        outgo[1] += claims_now
        income[0] -= np.sum(premium_ahead * paid_in[last, c])
        outgo[0] += np.sum(annuity_ahead * paid_out[last, c] - ahead * survival[last, c])
        income[1 : years + 1] += premiums_due
        outgo[1 : years + 1] += benefits
        outgo[2 : years + 2] += claims
    for grid, weights in (
        (before, (today, end)),
        (after, (ahead,)),
        (paid_in, (premium_ahead,)),
        (paid_out, (annuity_ahead,)),
    ):
        totals.reserve[1 : years + 1] += carried.by_year(grid[None], *weights)[0]


class Carried:
    """Cells that move an anniversary on each year, less those who die.

    A weight at anniversary s meets an amount at t with l(t)/l(s) of itself, in year t − s. Summed
    over the contracts that is one matrix product, whose diagonals are the years. After a certain
    death l starts again, in a stretch of its own.
    """

    def __init__(self, p: Floats, last: Ints, contract: Ints) -> None:
        self.places = [(last + k) * p.shape[1] + contract for k in (0, 1)]
        self.ahead = np.maximum(np.arange(len(p)) + 1 - np.arange(last.max() + 2)[:, None], 0)
        self.alive, self.stretch = running_product(p), np.zeros((2, len(last)), dtype=np.int64)
        self.stretches = None
        if not self.alive.take(self.places[1]).all():
            dead = p == 0
            self.alive = running_product(np.where(dead, 1, p))
            self.stretches = np.cumsum(dead, axis=0, dtype=np.int16) - dead
            self.stretch = self.stretches.take(self.places)
        self.shares = ratio(np.ones(1), self.alive.take(self.places))

    def by_year(self, grids: Floats, *weights: Floats) -> Floats:
        """For each grid, with the cells' weights at their last anniversary and at their next."""
        sums, given = np.zeros((len(grids), len(self.alive))), np.array(weights)
        stretch, paying = self.stretch[: len(given)], np.flatnonzero(list(map(np.any, grids)))
        for number in np.flatnonzero(np.bincount(stretch[given != 0])) if paying.size else ():
            start = np.zeros((len(self.ahead), self.alive.shape[1]))
            at_issue = given * (stretch == number) * self.shares[: len(given)]
            for places, weight in zip(self.places, at_issue, strict=False):
                start.ravel()[places] += weight
            alive = (
                self.alive if self.stretches is None else self.alive * (self.stretches == number)
            )
            for row in paying:
                met = start @ (alive * grids[row]).T
                sums[row] += np.bincount(self.ahead.ravel(), met.ravel(), len(alive) + 1)[1:]
        return sums
