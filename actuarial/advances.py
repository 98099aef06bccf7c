"""What a contract in months has paid in advance, on a day between two anniversaries.

With f the share of the policy year that has passed, M what has fallen due in it so far and M₁ the
same for the whole year, M − f·M₁ is paid for time still to come. Expected claims count in the same
way. Within one month this is a straight line in f, so it is given at f = 0 and at f = 1.

A year of regular instalments is left out, since its reserve counts the days of each period.
"""

from typing import NamedTuple

import numpy as np

from .arrays import Bools, Floats, Ints
from .instalments import MONTHS, is_regular
from .payments import claims_in, dues_of
from .reserves import Reserve, Valuation


class Advances(NamedTuple):
    """By [end of the line, monthly dates that have been paid from 0 to 12, policy year given].

    `premiums` are for 1 a year at that year's level. `benefits` include the `claims`.
    """

    year: Ints
    contract: Ints
    premiums: Floats
    benefits: Floats
    costs: Floats
    refunds: Floats
    claims: Floats
    regular_premiums: Bools
    """By policy year given. This holds for the running costs too."""
    regular_annuity: Bools

    def after(self, months_paid: Ints) -> "Advances":
        """By [end of the line, policy year given], for one month of each."""
        given = np.arange(len(self.year))
        lines = ("premiums", "benefits", "costs", "refunds", "claims")
        return self._replace(**{name: getattr(self, name)[:, months_paid, given] for name in lines})

    def shift(self, reserve: Reserve) -> Floats:
        """What they add to the straight line between a reserve's two anniversaries."""
        benefits, refunds, costs = (
            np.broadcast_to(weight, reserve.curve.shape[1:])[self.contract]
            for weight in reserve.outgo
        )
        outgo = benefits * self.benefits + refunds * self.refunds + costs * self.costs
        return np.asarray(reserve.premium[self.year, self.contract] * self.premiums - outgo)


def due_by_month(valuation: Valuation, year: Ints, contract: Ints) -> Floats:
    """The annuity, premiums, costs, expected claims and refunds by [month, policy year given]."""
    contracts, basis = valuation.contracts.take(contract), valuation.basis
    annuity, premiums, costs, claims, refunds = streams = np.zeros((5, 12, len(year)))
    months = np.clip(contracts.term_months - 12 * year, 1, 12)
    for status, flows in valuation.flows:
        given = np.flatnonzero(np.isin(contract, status.columns))
        t, c = year[given], np.searchsorted(status.columns, contract[given])
        weight = status.now[c] * (t < status.end(basis)[c])
        dues = dues_of(status, basis, len(flows.q))
        for total, parts in (
            (annuity, dues.annuity),
            (premiums, dues.premiums),
            (costs, dues.costs),
        ):
            for part in parts:
                total[:, given] += weight * part.by_month(t, c)
        if status.role == "main" and given.size:
            deaths = weight * flows.q[t, c] / months[given] * (months[given] > MONTHS)
            death, refund = claims_in(status.contracts.take(c), basis, 12 * t + MONTHS)
            claims[:, given] += deaths * death
            refunds[:, given] += deaths * refund
    return streams


def advances(valuation: Valuation, year: Ints, contract: Ints) -> Advances:
    """In these policy years of these contracts, with the lives as they are now."""
    contracts, basis = valuation.contracts.take(contract), valuation.basis
    annuity, premiums, costs, claims, refunds = due_by_month(valuation, year, contract)
    months = np.clip(contracts.term_months - 12 * year, 1, 12)
    full, left = months == 12, contracts.premium_months - 12 * year
    regular_premiums = full & ((left <= 0) | (left >= 12))
    regular_annuity = full & is_regular(annuity, contracts.annuity_frequency)
    level = valuation.due.paying[year, contract]
    in_months = contracts.in_months(basis)
    claims_line = _spread(claims, months) * in_months
    return Advances(
        year,
        contract,
        premiums=_due(premiums / np.where(level, level, 1)) * ~regular_premiums,
        benefits=_due(annuity) * ~regular_annuity + claims_line,
        costs=_due(costs) * ~regular_premiums,
        refunds=_spread(refunds, months) * in_months,
        claims=claims_line,
        regular_premiums=regular_premiums,
        regular_annuity=regular_annuity,
    )


def _due(by_month: Floats) -> Floats:
    """M − f·M₁ for payments on the first day of each month."""
    so_far = np.zeros((13, by_month.shape[1]))
    for month, paid in enumerate(by_month):  # which is far quicker than `cumsum`
        so_far[month + 1] = so_far[month] + paid
    return np.array([so_far, so_far - so_far[-1]])


def _spread(by_month: Floats, months: Ints) -> Floats:
    """The same for payments that are spread over each month, in a year of so many `months`."""
    begun, current = np.arange(13)[:, None], np.pad(by_month, ((1, 0), (0, 0)))
    still_to_come: Floats = np.array([begun * current, (begun - months) * current])
    return _due(by_month) - still_to_come
