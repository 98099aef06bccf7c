"""A contract is its cash flows. Everything else is a present value of one of them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .arrays import Floats
from .basis import Basis
from .contracts import Contracts
from .products import amounts
from .statuses import Status, statuses


class Stream(NamedTuple):
    """Payments by [policy year, contract], valued at the start of their year.

    A status that reaches the year gets `due`, and `on_death` too if it fails during the year.
    """

    due: Floats
    on_death: Floats

    def expected(self, q: Floats) -> Floats:
        return self.due + q * self.on_death


class Due(NamedTuple):
    """By [policy year, contract], the yearly amounts that fall due, with nothing discounted.

    `paying` is 1 in the years with premiums. A single row stands for all years.
    """

    annuity: Floats
    survival: Floats
    paying: Floats
    cost: Floats


def amounts_due(status: Status, basis: Basis, years: int) -> Due:
    contracts, products = status.contracts, list(basis.products.values())
    t = np.arange(years)[:, None]
    nothing: Floats = np.zeros(len(contracts))
    annuity = survival = paying = cost = nothing
    present = [products[code] for code in np.flatnonzero(np.bincount(contracts.product))]
    if any(product.annuity for product in present):
        schedules, wait = [product.annuity for product in products], contracts.deferral
        annuity = amounts(schedules, contracts.product, t - wait, contracts.term - wait)
        annuity = annuity * ((t >= status.first_year) & (t < status.last_year))
    if status.role == "main":
        paying = (t < contracts.premium_term).astype(float)
        if any(product.survival for product in present):
            listed = np.zeros((years, len(products)))
            for code, product in enumerate(products):
                for year, amount in product.survival:
                    listed[year : year + 1, code] = amount
            survival = listed[:, contracts.product] * (t <= contracts.term)
    if status.role != "guarantee" and (loads := basis.expenses):
        cost = np.where(
            t < contracts.premium_term, loads.gamma, (t < contracts.term) * loads.gamma_paid_up
        )
    return Due(annuity, survival, paying, cost)


class CashFlows(NamedTuple):
    """A status's streams: refunds and premiums per unit of premium, the others of sum insured."""

    q: Floats
    benefits: Stream
    premiums: Stream | None
    costs: Stream | None
    refunds: Stream | None
    claims: Floats
    """The part of `benefits.on_death` that is a death benefit and not lost instalments."""


def cash_flows(status: Status, basis: Basis, years: int) -> CashFlows:
    """The cash flows of policy years 0 to `years − 1`."""
    contracts, products = status.contracts, list(basis.products.values())
    t, end, n, code = (
        np.arange(years)[:, None],
        status.end(basis),
        contracts.term,
        contracts.product,
    )
    covered, yearly = t < end, amounts_due(status, basis, years)
    lead, slope = basis.instalments(contracts.premium_frequency)

    def with_premiums(amount: Floats) -> Stream:
        amount = covered * amount
        return Stream(amount * lead, amount * -slope)

    # Where the table ends the cover, the claim is certain and takes the maturity's place.
    certain = (end < n) | contracts.for_life
    due = claims = np.zeros(covered.shape)
    premiums = refunds = None
    if status.role == "main":
        deaths = [product.death for product in products]
        claims = covered * (amounts(deaths, code, t, n) * basis.claim_value)
        maturity = amounts([product.maturity for product in products], code, n, n)
        due = (t == end) * np.where(certain, amounts(deaths, code, end - 1, n), maturity)
        if yearly.survival.ndim > 1:
            due = due + (t < end + ~certain) * yearly.survival
        premiums = with_premiums(yearly.paying)
        if (share := np.array([product.refund for product in products])[code]).any():
            before = np.where(
                np.array([bool(p.annuity) for p in products])[code], contracts.deferral, n
            )
            at_end = certain * share * np.minimum(end, contracts.premium_term) * (end <= before)
            refunded = share * np.minimum(t + 1, contracts.premium_term) * (t < before)
            refunds = Stream((t == end) * at_end, covered * refunded * basis.claim_value)
    on_death = claims
    if yearly.annuity.ndim > 1:
        drawing, (first, lost) = covered * yearly.annuity, basis.instalments(contracts.frequency)
        due, on_death = due + drawing * first, claims - drawing * lost
    costs = with_premiums(yearly.cost) if yearly.cost.ndim > 1 else None
    return CashFlows(
        status.rates(basis, years), Stream(due, on_death), premiums, costs, refunds, claims
    )


def accumulate(expected: Floats, carry: Floats) -> Floats:
    """Each year's `expected` payment plus all later ones, brought back a year by `carry`.

    With carry = v·p this is a ratio of commutation columns such as N/D, but it stays defined
    where D has fallen to zero.
    """
    values = expected.copy()
    for t in range(len(values) - 2, -1, -1):
        values[t] += carry[t] * values[t + 1]
    return values


def prospective(stream: Stream, q: Floats, v: float, *_: object) -> Floats:
    """The exact value, at each anniversary, of what a stream still has to pay."""
    return accumulate(stream.expected(q), v * (1 - q))


Valuer = Callable[[Stream, Floats, float, str, Status], Floats]
"""Values a stream at given death rates and discount. It is told the stream's name and status."""


class PresentValues(NamedTuple):
    """By [anniversary, contract]. `premiums` and `refunds` are those of a yearly premium of 1."""

    benefits: Floats
    premiums: Floats
    costs: Floats
    refunds: Floats


def present_values(
    contracts: Contracts, basis: Basis, value: Valuer = prospective
) -> tuple[PresentValues, PresentValues]:
    """The values with all lives alive, as at issue, and with the lives as they are now."""
    years, parts = int(contracts.term.max()) + 2, list(statuses(contracts))
    nothing = np.broadcast_to(0.0, (years, len(contracts)))
    at_issue, now = (dict.fromkeys(PresentValues._fields, nothing) for _ in range(2))
    for status in parts:
        flows = cash_flows(status, basis, years)
        for name in PresentValues._fields:
            if stream := getattr(flows, name):
                values = value(stream, flows.q, basis.v, name, status)
                for sums, weight in ((at_issue, status.at_issue), (now, status.now)):
                    if status is parts[0]:
                        sums[name] = values if len(parts) == 1 else weight * values
                    else:
                        sums[name][:, status.columns] += weight * values
    return PresentValues(**at_issue), PresentValues(**now)


def due_now(contracts: Contracts, basis: Basis) -> Due:
    """The yearly amounts with the lives as they are now."""
    years = int(contracts.term.max()) + 2
    first, *others = statuses(contracts)
    if not others:
        due = amounts_due(first, basis, years)
        return Due(*(np.broadcast_to(amount, (years, len(contracts))) for amount in due))
    sums = Due(*np.zeros((len(Due._fields), years, len(contracts))))
    for status in (first, *others):
        weight = status.now * (np.arange(years)[:, None] < status.end(basis))
        for total, amount in zip(sums, amounts_due(status, basis, years), strict=True):
            total[:, status.columns] += weight * amount
    return sums
