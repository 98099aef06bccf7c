"""What a contract pays and is paid, and when, per unit and with nothing discounted."""

from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints
from .basis import Basis
from .contracts import Contracts
from .instalments import MONTHS, Instalments, yearly_total
from .products import Product, amounts
from .statuses import Status


class YearlyDues(NamedTuple):
    """By [policy year, contract], what falls due in each year. A single row stands for all years.

    `paying` is the level of the premium in the years that have one: 1, unless it has a schedule.
    """

    annuity: Floats
    survival: Floats
    paying: Floats
    cost: Floats


class Dues(NamedTuple):
    """What falls due while a status lasts. The premiums are for a first yearly premium of 1."""

    annuity: list[Instalments]
    premiums: list[Instalments]
    costs: list[Instalments]
    survival: Floats
    """By [anniversary, contract], without the maturity."""
    last_annuity: Floats
    """By contract, the instalment in arrears that is due at the end of the term."""

    @property
    def yearly(self) -> YearlyDues:
        nothing = np.zeros(len(self.last_annuity))
        paying = self.premiums[0].amount if self.premiums else nothing
        annuity, cost = (yearly_total(parts, nothing) for parts in (self.annuity, self.costs))
        return YearlyDues(annuity, self.survival, paying, cost)


def dues_of(status: Status, basis: Basis, years: int) -> Dues:
    contracts, nothing = status.contracts, np.zeros(len(status.contracts))
    present = _present(contracts, basis)
    annuity, last_annuity = list[Instalments](), nothing
    if any(product.annuity for product in present):
        annuity, last_annuity = _annuity(status, basis, years)
    premiums, survival = [], nothing
    if status.role == "main":
        premiums = [premiums_of(contracts, basis, years)]
        if any(product.survival for product in present):
            survival = _survival_benefits(contracts, basis, years)
    costs = []
    if status.role != "guarantee" and (loads := basis.expenses):
        k, m, n = contracts.premium_frequency, contracts.months_paying, contracts.term_months
        costs = [
            Instalments.of(loads.gamma, k, years, 0, m),
            Instalments.of(loads.gamma_after_premiums, k, years, m, n),
        ]
    return Dues(annuity, premiums, costs, survival, last_annuity)


def premiums_of(contracts: Contracts, basis: Basis, years: int) -> Instalments:
    schedules = [product.premiums for product in basis.products.values()]
    level = amounts(schedules, contracts.product, 12 * np.arange(years)[:, None])
    level = level / np.array([schedule.by_year[0] for schedule in schedules])[contracts.product]
    return Instalments.of(level, contracts.premium_frequency, years, 0, contracts.months_paying)


def _annuity(status: Status, basis: Basis, years: int) -> tuple[list[Instalments], Floats]:
    """The annuity's own years count from its first payment, so two may share a policy year."""
    contracts, products = status.contracts, list(basis.products.values())
    k, u, n = contracts.annuity_frequency, contracts.deferral_months, contracts.term_months
    schedules, period = [product.annuity for product in products], 12 // k
    lag = period * np.array([product.arrears for product in products])[contracts.product]

    def amount(months: Ints) -> Floats:
        return amounts(schedules, contracts.product, months, n - u, contracts.benefit_rate)

    first, opening = u + lag, 12 * np.arange(years)[:, None]
    start, stop = status.first_month + lag, np.minimum(status.last_month + lag, n)
    change = opening + first % 12
    pieces = [(change - first, start, stop)]
    if (first % 12).any():
        earlier = (change - first - 12, start, np.minimum(stop, change))
        pieces = [earlier, (change - first, np.maximum(start, change), stop)]
    parts = [Instalments.of(amount(age), k, years, a, b, first) for age, a, b in pieces]

    if not lag.any():
        return parts, np.zeros(len(contracts))
    last = n - 1 - (n - 1 - u) % period  # when it would be due in advance
    is_paid = (lag > 0) & (last >= status.first_month) & (last < status.last_month)
    return parts, (is_paid & (12 * status.horizon(basis) > n)) * amount(last - u) / k


class Claims(NamedTuple):
    """What is paid on a death: per unit of sum insured, and of the first yearly premium."""

    death: Floats
    refund: Floats


def claims_in(contracts: Contracts, basis: Basis, month: Ints) -> Claims:
    """For deaths in these policy months, whose last axis is that of the contracts."""
    products, code = list(basis.products.values()), contracts.product
    u, n = contracts.deferral_months, contracts.term_months
    is_annuity = np.array([bool(product.annuity) for product in products])[code]
    grace, schedules = u * ~is_annuity, [product.death for product in products]
    since = month - grace if grace.any() else month
    death = amounts(schedules, code, since, n - grace, contracts.benefit_rate)
    if not any(product.refund for product in _present(contracts, basis)):
        return Claims(death, np.zeros(len(contracts)))

    share, rate = np.array([(p.refund, p.refund_interest) for p in products])[code].T
    year = np.broadcast_to(month // 12, np.broadcast_shapes(month.shape, code.shape))
    premiums = premiums_of(contracts, basis, int(year.max(initial=0)) + 1)
    at_issue = premiums.amount * premiums.share
    if rate.any():
        t = np.arange(len(at_issue))[:, None]
        at_issue = premiums.amount * premiums.discounted(1 / (1 + rate))[0] / (1 + rate) ** t
    paid_in = np.cumsum(at_issue, axis=0)[year, np.arange(len(code))]
    paid_out = month + 0.5 if basis.death_benefit == "immediate" else np.minimum(12 * year + 12, n)
    refunding = share * ((month < u) | ~is_annuity)
    return Claims(death, refunding * paid_in * (1 + rate) ** (paid_out / 12))


def claims_by_year(
    contracts: Contracts, basis: Basis, year: Ints, by_month: Floats | None = None
) -> Claims:
    """The mean claims over the months of these policy years, each times a factor `by_month`."""
    if not contracts.in_months(basis).any():
        return claims_in(contracts, basis, 12 * year)
    month = 12 * year + MONTHS[:, None]
    inside = month < contracts.term_months
    weights = inside / inside.sum(axis=0).clip(min=1)
    if by_month is not None:
        weights *= by_month[:, None, None]
    return Claims(*((weights * x).sum(axis=0) for x in claims_in(contracts, basis, month)))


class Benefits(NamedTuple):
    """By [policy year, contract], what is paid once. A claim that varies by month is its mean."""

    death: Floats
    refund: Floats
    survival: Floats
    """At the start of the year. It includes the maturity."""


def benefit_schedule(contracts: Contracts, basis: Basis, end: Ints, years: int) -> Benefits:
    """The benefits of cover that lasts `end` years.

    Where the table ends the cover, death is certain. The last year's claim then stands in the year
    `end` too, in the maturity's place.
    """
    t, certain = np.arange(years)[:, None], (end < contracts.term) | contracts.for_life
    death, refund = claims_by_year(contracts, basis, np.minimum(t, end - 1))
    can_die, n = t < end + certain, contracts.term_months
    schedules = [product.maturity for product in basis.products.values()]
    maturity = amounts(schedules, contracts.product, n, n, contracts.benefit_rate)
    survival = (t < end + ~certain) * _survival_benefits(contracts, basis, years)
    return Benefits(can_die * death, can_die * refund, survival + (t == end) * ~certain * maturity)


def _survival_benefits(contracts: Contracts, basis: Basis, years: int) -> Floats:
    listed = np.zeros((years, len(basis.products)))
    for code, product in enumerate(basis.products.values()):
        for year, amount in product.survival:
            listed[year : year + 1, code] = amount
    return listed[:, contracts.product] * (np.arange(years)[:, None] <= contracts.term_months // 12)


def _present(contracts: Contracts, basis: Basis) -> list[Product]:
    products = list(basis.products.values())
    return [products[code] for code in np.flatnonzero(np.bincount(contracts.product))]
