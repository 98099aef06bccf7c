"""The expected run-off of a book, year by year from the valuation date.

Year 1 holds the rest of each policy's current year and its next anniversary (today's, if it has
one). A policy year's instalments count with its anniversary; a death benefit paid at the end of
a policy year counts with the next. The discount to the next anniversary is the one that the
linear reserve implies, so the discounted flows add up to the net reserve exactly.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .arrays import Floats
from .basis import Basis
from .book import Book, Cells
from .cash_flows import cash_flows, prospective
from .contracts import Contracts
from .reserves import Valuation


class RunOff(NamedTuple):
    """By year. `reserve` is the expected net reserve at the start of the year."""

    premiums: Floats
    benefits: Floats
    premiums_discounted: Floats
    benefits_discounted: Floats
    reserve: Floats


# The rows that a projection looks up for a contract and a policy year. The first two are each
# premiums, benefits paid within the year, and death benefits paid at its end.
NOMINAL, VALUED = slice(0, 3), slice(3, 6)
SURVIVAL, RESERVE, RESERVE_AFTER_MATURITY, PREMIUM, ANNUITY = range(6, 11)


def run_off(book: Book, basis: Basis) -> RunOff:
    totals = np.zeros((len(RunOff._fields), int(book.contracts.term.max()) + 3))
    for batch in book.batches():
        premium = Valuation(batch.contracts, basis).net_premium
        for status in batch.contracts.statuses():
            cells = batch.cells.take(np.isin(batch.cells.contract, status.columns))
            cells = replace(cells, contract=np.searchsorted(status.columns, cells.contract))
            sign = status.now[cells.contract]
            _project(status.contracts, cells, sign, premium[status.columns], basis, totals)
    years = int(np.flatnonzero(totals.any(axis=0)).max(initial=0)) + 1
    return RunOff(*totals[:, :years])


def _project(
    contracts: Contracts, cells: Cells, sign: Floats, premium: Floats, basis: Basis, totals: Floats
) -> None:
    """Add one first-death status's run-off to `totals`, whose rows are those of `RunOff`."""
    years = int(contracts.term.max()) + 2
    valued = cash_flows(contracts, basis, years)
    nominal = cash_flows(contracts, replace(basis, interest=0.0), years)
    q, t = valued.q, np.arange(years)[:, None]
    flows = []
    for streams in (nominal, valued):
        deferred = q * streams.claims * (basis.death_benefit == "end_of_year")
        paid = streams.benefits.expected(q) - deferred
        flows += [premium * streams.premiums.expected(q), paid, deferred]
    curve = prospective(valued.benefits, q, basis.v)
    curve -= premium * prospective(valued.premiums, q, basis.v)
    running = t < contracts.term
    annuity = running * (t >= contracts.deferral) * contracts.pays.annuity
    yearly_premium = premium * (t < contracts.premium_term)
    grids = np.stack([*flows, 1 - q, curve, curve * running, yearly_premium, annuity], axis=-1)

    left = contracts.term[cells.contract] - cells.policy_year
    order = np.argsort(-left, kind="stable")
    cells, sign, left = cells.take(order), sign[order], left[order]
    today, ahead = sign * cells.weight_today, sign * (cells.weight_start - cells.weight_today)
    end, premium_ahead = sign * cells.weight_end, sign * cells.premium_ahead
    annuity_ahead = sign * cells.annuity_ahead

    def pay(year: int, mass: Floats, discounted: Floats, at: Floats) -> None:
        for row, weight, streams in ((0, mass, at[NOMINAL]), (2, discounted, at[VALUED])):
            premiums, paid, deferred = np.einsum("sc,c->s", streams, weight)
            totals[row, max(year, 0)] += premiums
            totals[row + 1, max(year, 0)] += paid
            totals[row + 1, year + 1] += deferred

    # The rest of the current policy year, less what has been paid in advance.
    now = grids[cells.policy_year, cells.contract].T
    pay(-1, ahead, ahead, now)
    totals[[0, 2], 0] -= np.sum(premium_ahead * now[PREMIUM])
    totals[[1, 3], 0] -= np.sum(annuity_ahead * now[ANNUITY])
    mass, discounted = ahead * now[SURVIVAL] + end, ahead * now[SURVIVAL] * basis.v + end

    # `from_last` and `from_next` are the chances of lasting `year` years from each anniversary.
    from_last, from_next = np.ones((2, len(cells)))
    for year in range(int(left[0]) + 1):
        n = np.count_nonzero(left >= year)
        now, later = now[:, :n], grids[cells.policy_year[:n] + year + 1, cells.contract[:n]].T
        from_last, from_next, v = from_last[:n], from_next[:n], basis.v**year
        pay(year, today[:n] * from_last, today[:n] * from_last * v, now)
        pay(year, mass[:n] * from_next, discounted[:n] * from_next * v, later)
        held = today[:n] * now[RESERVE] + ahead[:n] * now[RESERVE_AFTER_MATURITY]
        held += premium_ahead[:n] * now[PREMIUM] - annuity_ahead[:n] * now[ANNUITY]
        totals[4, year] += np.sum(from_last * held + from_next * end[:n] * later[RESERVE])
        from_last, from_next, now = from_last * now[SURVIVAL], from_next * later[SURVIVAL], later
