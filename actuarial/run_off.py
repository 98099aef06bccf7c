"""The expected run-off of a book, year by year from the valuation date.

Year 1 is the policy year that starts on each policy's next anniversary (today's, if its payments
are still to come). What falls due before that is year 0. A policy year's instalments count with
its anniversary; a death benefit paid at its end counts with the next.
The discount to the next anniversary is the one that the
linear reserve implies, so the discounted flows add up to the net reserve exactly.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints
from .basis import Basis
from .book import Book, Cells
from .cash_flows import accumulate, amounts_due, cash_flows
from .reserves import Premiums, Valuation
from .statuses import Status, statuses


class RunOff(NamedTuple):
    """By year. `reserve` is the expected net reserve `year − 1` years on, and today's in year 0."""

    year: Ints
    premiums: Floats
    benefits: Floats
    premiums_discounted: Floats
    benefits_discounted: Floats
    reserve: Floats


def run_off(book: Book, basis: Basis) -> RunOff:
    totals = np.zeros((len(RunOff._fields) - 1, int(book.contracts.term.max()) + 4))
    for batch in book.batches():
        premiums = Valuation(batch.contracts, basis).premiums
        for status in statuses(batch.contracts):
            cells = batch.cells.take(np.isin(batch.cells.contract, status.columns))
            cells = replace(cells, contract=np.searchsorted(status.columns, cells.contract))
            own = Premiums(*(premium[status.columns] for premium in premiums))
            _project(status, cells, own, basis, totals)
    totals[4, 0] = totals[4, 1]
    # With yearly payments only, nothing falls due between anniversaries.
    first = int(book.contracts.frequency.max() == 1 and basis.death_benefit == "end_of_year")
    year = np.arange(first, max(1, int(np.flatnonzero(totals.any(axis=0)).max(initial=0))) + 1)
    return RunOff(year, *totals[:, year])


def _project(
    status: Status, cells: Cells, premiums: Premiums, basis: Basis, totals: Floats
) -> None:
    """Add one status's run-off to `totals`, whose rows are `RunOff`'s amounts."""
    contracts, sign, premium = status.contracts, status.now[cells.contract], premiums.net
    years = int(contracts.term.max()) + 2
    valued = cash_flows(status, basis, years)
    nominal = cash_flows(status, replace(basis, interest=0.0), years)
    q, t = valued.q, np.arange(years)[:, None]
    # Nominal and then valued: premiums, benefits within the year, and death benefits at its end.
    flows = np.zeros((2, 3, *q.shape))
    for row, streams in enumerate((nominal, valued)):
        paid, claims = streams.benefits.expected(q), streams.claims
        if refunds := streams.refunds:
            paid, claims = (
                paid + premiums.refunded * refunds.expected(q),
                claims + premiums.refunded * refunds.on_death,
            )
        deferred = q * claims * (basis.death_benefit == "end_of_year")
        flows[row, 1:] = paid - deferred, deferred
        if streams.premiums:
            flows[row, 0] = premium * streams.premiums.expected(q)
    curve = accumulate(flows[1, 1] + flows[1, 2] - flows[1, 0], basis.v * (1 - q))
    due, running = amounts_due(status, basis, years), t < contracts.term
    survival = due.survival * running
    held = np.array(
        np.broadcast_arrays(curve, curve * running - survival, premium * due.paying, -due.annuity)
    )

    def pay(year: int, amounts: Floats) -> None:
        totals[[0, 2], year] += amounts[:, 0]
        totals[[1, 3], year] += amounts[:, 1]
        totals[[1, 3], year + 1] += amounts[:, 2]

    # The rest of the current policy year, less what has been paid in advance.
    last, c = cells.policy_year, cells.contract
    today, ahead = sign * cells.weight_today, sign * (cells.weight_start - cells.weight_today)
    end, prepaid = (
        sign * cells.weight_end,
        sign * np.array([cells.premium_ahead, cells.annuity_ahead]),
    )
    pay(0, np.einsum("ksc,c->ks", flows[..., last, c], ahead))
    totals[[0, 2], 0] -= np.sum(prepaid[0] * held[2, last, c])
    totals[[1, 3], 0] += np.sum(prepaid[1] * held[3, last, c] - ahead * survival[last, c])

    # Weights by [anniversary, contract], two for `flows` and four for `held`. Each year they move
    # one anniversary on, less those who die.
    weights = np.zeros((6, int(last.max()) + 2, len(contracts)))
    weights[:, last, c] = today, today, today, ahead, *prepaid
    survivors = ahead * (1 - q[last, c])
    weights[:3, last + 1, c] += survivors + end, survivors * basis.v + end, end
    for year in range(years - 1 - int(last.min())):
        weights = weights[:, : years - year]
        span = slice(year, year + weights.shape[1])
        amounts = np.einsum("kstc,ktc->ks", flows[:, :, span], weights[:2])
        pay(year + 1, amounts * [[1], [basis.v**year]])
        totals[4, year + 1] += np.einsum("ktc,ktc->", held[:, span], weights[2:])
        weights *= 1 - q[span]
