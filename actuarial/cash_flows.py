"""A contract is its cash flows. Everything else is a present value of one of them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints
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
        values = q * self.on_death
        values += self.due
        return values


class YearlyDues(NamedTuple):
    """By [policy year, contract], the yearly amounts that fall due, with nothing discounted.

    `paying` is 1 in the years with premiums. A single row stands for all years.
    """

    annuity: Floats
    survival: Floats
    paying: Floats
    cost: Floats


def amounts_due(status: Status, basis: Basis, years: int) -> YearlyDues:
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
            survival = _survival_benefits(contracts, basis, years)
    if status.role != "guarantee" and (loads := basis.expenses):
        cost = np.where(
            t < contracts.premium_term,
            loads.gamma,
            (t < contracts.term) * loads.gamma_after_premiums,
        )
    return YearlyDues(annuity, survival, paying, cost)


class Benefits(NamedTuple):
    """By [policy year, contract], what is paid once, per unit of sum insured and undiscounted."""

    death: Floats
    refund: Floats
    """The yearly premiums that a death brings back."""
    survival: Floats
    """At the start of the year. It includes the maturity."""


def benefit_schedule(contracts: Contracts, basis: Basis, end: Ints, years: int) -> Benefits:
    """The benefits of cover that lasts `end` years.

    Where the table ends the cover, death is certain. The last year's claim then stands in the year
    `end` too, in the maturity's place.
    """
    products, code, n = list(basis.products.values()), contracts.product, contracts.term
    t, certain = np.arange(years)[:, None], (end < n) | contracts.for_life
    year, can_die = np.minimum(t, end - 1), t < end + certain
    death = can_die * amounts([product.death for product in products], code, year, n)

    share = np.array([product.refund for product in products])[code]
    is_annuity = np.array([bool(product.annuity) for product in products])[code]
    refunding = can_die & ((year < contracts.deferral) | ~is_annuity)
    refund = share * refunding * np.minimum(year + 1, contracts.premium_term)

    maturity = amounts([product.maturity for product in products], code, n, n)
    survival = (t < end + ~certain) * _survival_benefits(contracts, basis, years)
    return Benefits(death, refund, survival + (t == end) * ~certain * maturity)


def _survival_benefits(contracts: Contracts, basis: Basis, years: int) -> Floats:
    listed = np.zeros((years, len(basis.products)))
    for code, product in enumerate(basis.products.values()):
        for year, amount in product.survival:
            listed[year : year + 1, code] = amount
    return listed[:, contracts.product] * (np.arange(years)[:, None] <= contracts.term)


class CashFlows(NamedTuple):
    """A status's streams: refunds and premiums per unit of premium, the others of sum insured."""

    q: Floats
    benefits: Stream
    premiums: Stream | None
    costs: Stream | None
    refunds: Stream | None
    claims: Floats
    """The part of `benefits.on_death` that is a death benefit and not lost instalments."""


def cash_flows(status: Status, basis: Basis, q: Floats) -> CashFlows:
    """The cash flows of the policy years that the status's rates `q` are given for.

    Neighbouring contracts mostly differ only in their lives, so they share one calculation.
    """
    c, end = status.contracts, status.end(basis)
    terms = c.product, c.term, c.premium_term, c.deferral, c.frequency, c.for_life
    keys = np.array([*terms, end, status.first_year, status.last_year])
    starts = np.flatnonzero(np.append(True, (keys[:, 1:] != keys[:, :-1]).any(axis=0)))
    benefits, *others, claims = _payments(status.take(starts), basis, len(q))
    lengths = np.diff(starts, append=len(c))

    def widen(grid: Floats) -> Floats:
        if (grid == grid[:, :1]).all():
            return np.broadcast_to(grid[:, :1], q.shape)
        return np.repeat(grid, lengths, axis=1)

    premiums, costs, refunds = (stream and Stream(*map(widen, stream)) for stream in others)
    return CashFlows(q, Stream(*map(widen, benefits)), premiums, costs, refunds, widen(claims))


def _payments(
    status: Status, basis: Basis, years: int
) -> tuple[Stream, Stream | None, Stream | None, Stream | None, Floats]:
    contracts, t, end = status.contracts, np.arange(years)[:, None], status.end(basis)
    covered, yearly = t < end, amounts_due(status, basis, years)
    lead, slope = basis.instalments(contracts.premium_frequency)

    def with_premiums(amount: Floats) -> Stream:
        amount = covered * amount
        return Stream(amount * lead, amount * -slope)

    due = claims = np.zeros(covered.shape)
    premiums = refunds = None
    if status.role == "main":
        death, refund, survival = benefit_schedule(contracts, basis, end, years)
        claims = covered * death * basis.claim_value
        due = (t == end) * death + survival
        premiums = with_premiums(yearly.paying)
        if refund.any():
            refunds = Stream((t == end) * refund, covered * refund * basis.claim_value)
    on_death = claims
    if yearly.annuity.ndim > 1:
        drawing, (first, lost) = covered * yearly.annuity, basis.instalments(contracts.frequency)
        due, on_death = due + drawing * first, claims - drawing * lost
    costs = with_premiums(yearly.cost) if yearly.cost.ndim > 1 else None
    return Stream(due, on_death), premiums, costs, refunds, claims


Flows = list[tuple[Status, CashFlows]]


def flows_of(contracts: Contracts, basis: Basis) -> Flows:
    years = int(contracts.term.max()) + 2
    return [(s, cash_flows(s, basis, s.rates(basis, years))) for s in statuses(contracts)]


def accumulate(expected: Floats, carry: Floats) -> Floats:
    """Each year's `expected` payment plus all later ones, brought back a year by `carry`.

    With carry = v·p this is a ratio of commutation columns such as N/D, but it stays defined
    where D has fallen to zero.
    """
    return _brought_back(expected.copy(), carry)


def _brought_back(values: Floats, carry: Floats) -> Floats:
    if values.ndim == 1:
        sums, factors = values.tolist(), carry.tolist()  # single numbers are quicker in Python
        for t in reversed(range(len(sums) - 1)):
            sums[t] += factors[t] * sums[t + 1]
        return np.array(sums)
    later, step = values[-1], np.empty(values.shape[1:])
    for row, factor in zip(values[-2::-1], carry[-2::-1], strict=True):
        later = np.add(row, np.multiply(factor, later, step), row)
    return values


def prospective(stream: Stream, q: Floats, v: float, *_: object) -> Floats:
    """The exact value, at each anniversary, of what a stream still has to pay."""
    carry = 1 - q
    carry *= v
    return _brought_back(stream.expected(q), carry)


def running_product(p: Floats) -> Floats:
    """The product of the factors before each year. Row by row, it is far quicker than `cumprod`."""
    products = np.ones(p.shape)
    for before, factor, row in zip(products, p, products[1:], strict=False):
        np.multiply(before, factor, row)
    return products


Valuer = Callable[[Stream, Floats, float, str, Status], Floats]
"""Values a stream at given death rates and discount. It is told the stream's name and status."""


class PresentValues(NamedTuple):
    """By [anniversary, contract]. `premiums` and `refunds` are those of a yearly premium of 1."""

    benefits: Floats
    premiums: Floats
    costs: Floats
    refunds: Floats


def present_values(
    by_status: Flows, v: float, value: Valuer = prospective
) -> tuple[PresentValues, PresentValues]:
    """The values with all lives alive, as at issue, and with the lives as they are now."""
    nothing = np.broadcast_to(0.0, by_status[0][1].q.shape)
    at_issue, now = (dict.fromkeys(PresentValues._fields, nothing) for _ in range(2))
    for number, (status, flows) in enumerate(by_status):
        for name in PresentValues._fields:
            if stream := getattr(flows, name):
                values = value(stream, flows.q, v, name, status)
                for sums, weight in ((at_issue, status.at_issue), (now, status.now)):
                    if number == 0:
                        sums[name] = values if len(by_status) == 1 else weight * values
                    else:
                        add_to(sums[name], status.columns, weight * values)
    return PresentValues(**at_issue), PresentValues(**now)


def add_to(grid: Floats, columns: Ints, values: Floats) -> None:
    """Unless the columns are few, adding a whole grid is quicker than picking them."""
    if 8 * len(columns) < grid.shape[1]:
        grid[:, columns] += values
    elif len(columns) == grid.shape[1]:
        grid += values
    else:
        place = np.full(grid.shape[1], len(columns))
        place[columns] = np.arange(len(columns))
        grid += np.column_stack([values, np.zeros(len(values))]).take(place, axis=1)


def due_now(by_status: Flows, basis: Basis) -> YearlyDues:
    """The yearly amounts with the lives as they are now."""
    years, size = by_status[0][1].q.shape
    if len(by_status) == 1:
        due = amounts_due(by_status[0][0], basis, years)
        return YearlyDues(*(np.broadcast_to(amount, (years, size)) for amount in due))
    sums = YearlyDues(*np.zeros((len(YearlyDues._fields), years, size)))
    for status, _ in by_status:
        weight = status.now * (np.arange(years)[:, None] < status.end(basis))
        for total, amount in zip(sums, amounts_due(status, basis, years), strict=True):
            if amount.ndim > 1:
                add_to(total, status.columns, weight * amount)
    return sums
