"""A contract is its cash flows. Everything else is a present value of one of them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .arrays import Floats
from .basis import Basis
from .contracts import Contracts


class Stream(NamedTuple):
    """Payments by [policy year, contract], valued at the start of their year.

    A status that reaches the year gets `due`, and `on_death` too if it fails during the year.
    """

    due: Floats
    on_death: Floats

    def expected(self, q: Floats) -> Floats:
        return self.due + q * self.on_death


@dataclass(frozen=True)
class CashFlows:
    """The streams of first-death contracts, per unit of sum insured or of yearly premium."""

    q: Floats
    benefits: Stream
    claims: Floats
    """The part of `benefits.on_death` that is a death benefit and not lost instalments."""
    premiums: Stream
    costs: Stream | None


def cash_flows(contracts: Contracts, basis: Basis, years: int) -> CashFlows:
    """The cash flows of policy years 0 to `years − 1`."""
    t = np.arange(years)[:, None]
    pays = contracts.pays
    end = np.minimum(contracts.term, contracts.horizon(basis))
    covered = t < end
    paying = covered & (t < contracts.premium_term)
    # Where the table ends before the term, the claim is certain and takes the maturity's place.
    due = (t == end) * np.where(end < contracts.term, pays.death, pays.maturity)
    on_death = claims = covered * (pays.death * basis.claim_value)
    if pays.annuity.any():
        drawing = (covered & (t >= contracts.deferral)) * pays.annuity
        lead, slope = basis.instalments(contracts.frequency)
        due, on_death = due + drawing * lead, claims - drawing * slope
    lead, slope = basis.instalments(contracts.premium_frequency)
    costs = None
    if loads := basis.expenses:
        yearly = np.where(paying, loads.gamma, covered * loads.gamma_paid_up)
        costs = Stream(yearly * lead, yearly * -slope)  # they fall due with the premiums
    premiums = Stream(paying * lead, paying * -slope)
    return CashFlows(contracts.rates(basis, years), Stream(due, on_death), claims, premiums, costs)


def accumulate(expected: Floats, carry: Floats) -> Floats:
    """Each year's `expected` payment plus all later ones, brought back a year by `carry`.

    With carry = v·p this is a ratio of commutation columns such as N/D, but it stays defined
    where D has fallen to zero.
    """
    values = expected.copy()
    for t in range(len(values) - 2, -1, -1):
        values[t] += carry[t] * values[t + 1]
    return values


def prospective(stream: Stream, q: Floats, v: float) -> Floats:
    """The exact value, at each anniversary, of what a stream still has to pay."""
    return accumulate(stream.expected(q), v * (1 - q))


Valuer = Callable[[Stream, Floats, float], Floats]


class PresentValues(NamedTuple):
    """By [anniversary, contract]. `premiums` is the value of a yearly premium of 1."""

    benefits: Floats
    premiums: Floats
    costs: Floats


def present_values(
    contracts: Contracts, basis: Basis, value: Valuer = prospective
) -> tuple[PresentValues, PresentValues]:
    """The values with all lives alive, as at issue, and with the lives as they are now."""
    years = int(contracts.term.max()) + 2
    parts = []
    for status in contracts.statuses():
        flows = cash_flows(status.contracts, basis, years)
        streams = (flows.benefits, flows.premiums, flows.costs)
        values = [value(s, flows.q, basis.v) if s else np.zeros(flows.q.shape) for s in streams]
        parts.append((status, PresentValues(*values)))
    if len(parts) == 1:
        return parts[0][1], parts[0][1]
    at_issue, now = np.zeros((2, len(PresentValues._fields), years, len(contracts)))
    for status, part in parts:
        at_issue[..., status.columns] += status.at_issue * np.array(part)
        now[..., status.columns] += status.now * np.array(part)
    return PresentValues(*at_issue), PresentValues(*now)
