"""The recursion's own calendar of what contracts pay, with an entry for every month.

It is written apart from the valuation's instalments, which it checks. In whole years each year's
instalments and claims are equal, so there the calendar has only the first month of each year.
"""

from typing import NamedTuple, Self

import numpy as np

from .arrays import Floats, Ints
from .basis import Basis, Expenses
from .contracts import Contracts
from .products import amounts

MONTHS = np.arange(12)[:, None, None]


class Calendar(NamedTuple):
    """By [month of the year, policy year, contract]. An axis of length 1 stands for all.

    An instalment is entered as its yearly amount, of which a k-th is paid. The anniversary `term`
    is the end of the term, and the premiums are for a first one of 1.
    """

    premium: Floats
    cost: Floats
    annuity: Floats
    """While the lives are alive. Its `guaranteed` instalments are not in it."""
    guaranteed: Floats
    survival: Floats
    """Always on the anniversary, and so with one month only."""
    death: Floats
    refund: Floats
    is_monthly: bool

    @classmethod
    def of(cls, c: Contracts, basis: Basis) -> Self:
        products, is_monthly = list(basis.products.values()), bool(c.in_months(basis).any())
        present = [products[code] for code in np.unique(c.product)]
        of_year = MONTHS if is_monthly else MONTHS[:1]
        years = np.arange(c.term.max() + 2)[None, :, None]
        month, nothing = 12 * years + of_year, np.zeros((1, 1, 1))
        n, m, u = c.term_months, c.premium_months, c.deferral_months
        is_annuity = np.array([bool(p.annuity) for p in products])[c.product]

        dates = (of_year % (12 // c.premium_frequency) == 0) & (month < n)
        schedules = [p.premiums for p in products]
        level = amounts(schedules, c.product, 12 * years) / amounts(schedules, c.product, 0 * n)
        premium, loads = level * (dates & (month < m)), basis.expenses or Expenses()
        cost = annuity = guaranteed = survival = death = refund = nothing
        if loads.gamma or loads.gamma_paid_up:
            cost = dates * np.where(month < m, loads.gamma, loads.gamma_paid_up or 0)
        if is_annuity.any():
            annuity, guaranteed = _annuity(c, basis, month)
        if any(p.survival for p in present):
            listed = [[dict(p.survival).get(t, 0.0) for p in products] for t in years.flat]
            survival = np.array(listed)[:, c.product] * (12 * years <= n)
        if any(p.death for p in present):
            grace, schedules = u * ~is_annuity, [p.death for p in products]
            since = month - grace if grace.any() else month
            death = amounts(schedules, c.product, since, n - grace, c.benefit_rate) * (month < n)
        calendar = cls(premium, cost, annuity, guaranteed, survival, death, refund, is_monthly)
        if any(p.refund for p in present):
            refund = calendar._refunds(c, basis, month) * (month < np.where(is_annuity, u, n))
        return calendar._replace(refund=refund)

    def _refunds(self, c: Contracts, basis: Basis, month: Ints) -> Floats:
        """All the premiums due until the end of the policy year, grown until the claim is paid."""
        by_product = [(p.refund, 1 + p.refund_interest) for p in basis.products.values()]
        share, growth = np.array(by_product)[c.product].T
        by_year = self.total(self.premium, c.premium_frequency, growth ** (-MONTHS / 12))
        if not self.is_monthly:
            return np.asarray(share * by_year.cumsum(axis=0)[None])
        year_ends = np.minimum(month[:1] + 12, c.term_months)
        claimed = month + 0.5 if basis.death_benefit == "immediate" else year_ends
        at_issue = np.cumsum(by_year * growth ** (-month[0] / 12), axis=0)
        return np.asarray(share * at_issue * growth ** (claimed / 12))

    def total(self, entries: Floats, frequency: Ints | int, worth: Floats | float = 1.0) -> Floats:
        """By [policy year, contract], its payments, each times the `worth` of 1 in its month."""
        if self.is_monthly:
            return np.asarray((entries * worth).sum(axis=0) / frequency)
        dates = MONTHS % (12 // frequency) == 0
        return np.asarray(entries[0] * ((dates * worth).sum(axis=0) / frequency))


def _annuity(c: Contracts, basis: Basis, month: Ints) -> tuple[Floats, Floats]:
    """The instalments after the guarantee, and those within it."""
    products, period = list(basis.products.values()), 12 // c.annuity_frequency
    n, u, schedules = c.term_months, c.deferral_months, [p.annuity for p in products]
    arrears = np.array([p.arrears for p in products])[c.product]
    first = u + period * arrears
    age = month - first  # of the annuity, when the instalment would be due in advance
    is_due = ((month[:, :1] - first) % period == 0) & (age >= 0) & (month < n)
    if (late := np.flatnonzero(arrears)).size:
        closing = 0, c.term[late], late
        age[closing], is_due[closing] = ((n - u - 1) // period * period)[late], True
    paid = is_due * amounts(schedules, c.product, age, n - u, c.benefit_rate)
    if not c.guarantee_months.any():
        return paid, np.zeros((1, 1, 1))
    certain = paid * (age < c.guarantee_months)
    return paid - certain, certain
