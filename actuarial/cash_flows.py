"""A contract is its cash flows. Everything else is a present value of one of them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .arrays import Bools, Floats, Ints, ratio
from .basis import Basis
from .contracts import Contracts
from .instalments import Instalments
from .payments import YearlyDues, benefit_schedule, claims_by_year, dues_of
from .statuses import Status, statuses

Discount = Floats | float
"""That of a year. It is by [policy year, contract] if a last year is short."""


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


class CashFlows(NamedTuple):
    """A status's streams: refunds and premiums per unit of premium, the others of sum insured."""

    q: Floats
    v: Discount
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
    c, horizon = status.contracts, status.horizon(basis)
    terms = c.product, c.term_months, c.premium_months, c.deferral_months, c.for_life
    payments = c.frequency, c.annuity_frequency, c.benefit_rate.view(np.int64)
    end, outlasts = np.minimum(horizon, c.term), 12 * horizon > c.term_months
    keys = np.array([*terms, *payments, end, outlasts, status.first_month, status.last_month])
    starts = np.flatnonzero(np.append(True, (keys[:, 1:] != keys[:, :-1]).any(axis=0)))
    benefits, *others, claims = _payments(status.take(starts), basis, len(q))
    lengths = np.diff(starts, append=len(c))

    def widen(grid: Floats) -> Floats:
        if (grid == grid[:, :1]).all():
            return np.broadcast_to(grid[:, :1], q.shape)
        return np.repeat(grid, lengths, axis=1)

    premiums, costs, refunds = (stream and Stream(*map(widen, stream)) for stream in others)
    benefits, v = Stream(*map(widen, benefits)), basis.v ** c.year_lengths(len(q))
    if status.spared and (status.spared_from % 12).any():
        benefits = _starting_in_the_year(status, basis, q, benefits)
    return CashFlows(q, v, benefits, premiums, costs, refunds, widen(claims))


def _starting_in_the_year(status: Status, basis: Basis, q: Floats, guarantee: Stream) -> Stream:
    """A spared life can die only before the first payment, which then costs the whole year's."""
    early = ratio(status.rates_of_the_spared(basis, len(q)), q)
    return guarantee._replace(on_death=(1 - early) * guarantee.on_death - early * guarantee.due)


def _payments(
    status: Status, basis: Basis, years: int
) -> tuple[Stream, Stream | None, Stream | None, Stream | None, Floats]:
    contracts, t, end = status.contracts, np.arange(years)[:, None], status.end(basis)
    covered, dues, lengths = t < end, dues_of(status, basis, years), contracts.year_lengths(years)
    due = claims = np.zeros(covered.shape)
    refunds = None
    if status.role == "main":
        death, refund, survival = benefit_schedule(contracts, basis, end, years)
        due, paid, value = (
            (t == end) * death + survival,
            (death, refund),
            basis.claim_value(lengths),
        )
        if basis.death_benefit == "immediate" and contracts.in_months(basis).any():
            by_month = basis.v ** (np.arange(12) / 12) * basis.claim_value(1 / 12)
            paid, value = claims_by_year(contracts, basis, t, by_month), 1.0
        claims = covered * paid[0] * value
        if refund.any():
            refunds = Stream((t == end) * refund, covered * paid[1] * value)
    on_death = claims
    if annuity := stream_of(dues.annuity, basis, covered, lengths):
        due, on_death = due + annuity.due, claims + annuity.on_death
        due += (t == contracts.term) * dues.last_annuity
    premiums, costs = (stream_of(x, basis, covered, lengths) for x in (dues.premiums, dues.costs))
    return Stream(due, on_death), premiums, costs, refunds, claims


def stream_of(
    parts: list[Instalments], basis: Basis, covered: Bools, lengths: Floats | float
) -> Stream | None:
    """Instalments in the years that are `covered`. A death cuts off those after it."""
    if not parts:
        return None
    due, on_death = np.zeros((2, *parts[0].amount.shape))
    for part in parts:
        amount, (lead, slope) = covered * part.amount, part.valued(basis)
        due += amount * lead
        on_death -= amount * slope / lengths
    return Stream(due, on_death)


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


def prospective(stream: Stream, q: Floats, v: Discount, *_: object) -> Floats:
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


Valuer = Callable[[Stream, Floats, Discount, str, Status], Floats]
"""Values a stream at given death rates and discount. It is told the stream's name and status."""


class PresentValues(NamedTuple):
    """By [anniversary, contract]. `premiums` and `refunds` are those of a yearly premium of 1."""

    benefits: Floats
    premiums: Floats
    costs: Floats
    refunds: Floats


def present_values(
    by_status: Flows, value: Valuer = prospective
) -> tuple[PresentValues, PresentValues]:
    """The values with all lives alive, as at issue, and with the lives as they are now."""
    nothing = np.broadcast_to(0.0, by_status[0][1].q.shape)
    at_issue, now = (dict.fromkeys(PresentValues._fields, nothing) for _ in range(2))
    for number, (status, flows) in enumerate(by_status):
        for name in PresentValues._fields:
            if stream := getattr(flows, name):
                values = value(stream, flows.q, flows.v, name, status)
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
        due = dues_of(by_status[0][0], basis, years).yearly
        return YearlyDues(*(np.broadcast_to(amount, (years, size)) for amount in due))
    sums = YearlyDues(*np.zeros((len(YearlyDues._fields), years, size)))
    for status, _ in by_status:
        weight = status.now * (np.arange(years)[:, None] < status.end(basis))
        for total, amount in zip(sums, dues_of(status, basis, years).yearly, strict=True):
            if amount.ndim > 1:
                add_to(total, status.columns, weight * amount)
    return sums
