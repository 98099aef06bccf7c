"""What a contract pays and when, whoever is alive by then.

Amounts are for a sum insured of 1. Premiums and their refunds are for a premium of 1 a year in the
first year.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from math import ceil
from typing import NamedTuple

from .product import Product

Payments = tuple[tuple[int, float], ...]
"""The month and the amount of each payment."""
SINGLE = 12
"""The premium term that stands for a single premium."""


def total(payments: Payments) -> float:
    return sum(amount for _, amount in payments)


class PolicyYear(NamedTuple):
    """One policy year's payments, with months counted from its anniversary.

    The `annuity` is paid to the living, and its `guaranteed` instalments are listed apart.
    `survival` is due on the anniversary. `deaths` and `refunds` have the claim for a death in each
    of the year's months, of which a short last year has fewer than 12.
    """

    premiums: Payments
    costs: Payments
    annuity: Payments
    guaranteed: Payments
    survival: float
    deaths: tuple[float, ...]
    refunds: tuple[float, ...]

    @property
    def months(self) -> int:
        return len(self.deaths)

    @property
    def mean_claim(self) -> tuple[float, float]:
        """The death benefit and the refund, as means over the year's months."""
        return sum(self.deaths) / self.months, sum(self.refunds) / self.months


@dataclass(frozen=True, eq=False)
class Contract:
    """The term, the premium term, the deferral and the guarantee are in months."""

    product: Product
    term: int
    premium_term: int
    deferral: int
    guarantee: int
    frequency: int
    annuity_frequency: int
    gamma: float
    gamma_paid_up: float
    claims_at_once: bool

    @cached_property
    def years(self) -> int:
        """The number of policy years. The anniversary of that number is the end of the term."""
        return ceil(self.term / 12)

    @property
    def has_regular_premiums(self) -> bool:
        return self.premium_term not in (0, SINGLE)

    @property
    def premium_frequency(self) -> int:
        return 1 if self.premium_term == SINGLE else self.frequency

    @property
    def premium_dates(self) -> range:
        return range(0, min(self.premium_term, self.term), 12 // self.premium_frequency)

    @cached_property
    def by_year(self) -> list[PolicyYear]:
        """Each policy year, and then a year without months for what is due when the term ends."""
        product, n, k = self.product, self.years, self.premium_frequency
        levels = [product.premium_level(t) for t in range(ceil(self.premium_term / 12))]
        premiums = self._in_years((date, levels[date // 12] / k) for date in self.premium_dates)
        costs = self._in_years(
            (date, (self.gamma if date < self.premium_term else self.gamma_paid_up) / k)
            for date in (range(0, self.term, 12 // k) if self.gamma or self.gamma_paid_up else ())
        )
        annuity, guaranteed = map(self._in_years, self._instalments())
        survival = [product.survival(t) * (12 * t <= self.term) for t in range(n + 1)]
        survival[n] += product.amount("maturity", self.term, self.term)
        months = [range(12 * t, min(12 * t + 12, self.term)) for t in range(n + 1)]
        deaths, refunds = map(self._deaths, months), self._refunds(months, premiums)
        return list(
            map(PolicyYear, premiums, costs, annuity, guaranteed, survival, deaths, refunds)
        )

    def _in_years(self, payments: Iterable[tuple[int, float]]) -> list[Payments]:
        """Sort payments that are dated from the issue into their policy years."""
        years: list[list[tuple[int, float]]] = [[] for _ in range(self.years + 1)]
        for date, amount in payments:
            if date < self.term:
                years[date // 12].append((date % 12, amount))
            else:
                years[-1].append((0, amount))
        return list(map(tuple, years))

    @property
    def end_of_guarantee(self) -> int:
        """The month in which a guarantee is over, or in arrears pays its last instalment."""
        length = self.guarantee
        while self.product.arrears and length % (12 // self.annuity_frequency):
            length += 1
        return min(self.deferral + length, self.term)

    def _instalments(self) -> tuple[Payments, Payments]:
        """The annuity's instalments after its guarantee, and those within it."""
        product, k = self.product, self.annuity_frequency
        period, length = 12 // k, (self.term - self.deferral) * product.is_annuity
        first = self.deferral + period * product.arrears
        yearly = [product.amount("annuity", month, length) for month in range(0, length, 12)]
        paid = tuple((first + month, yearly[month // 12] / k) for month in range(0, length, period))
        guaranteed = ceil(self.guarantee / period)
        return paid[guaranteed:], paid[:guaranteed]

    def _deaths(self, months: range) -> tuple[float, ...]:
        product = self.product
        if not product.covers_a_loan:
            return (product.amount("death", months.start, self.term),) * len(months)
        grace = 0 if product.is_annuity else self.deferral
        return tuple(product.amount("death", max(k - grace, 0), self.term - grace) for k in months)

    def _refunds(self, months: list[range], premiums: list[Payments]) -> list[tuple[float, ...]]:
        """A death brings back the premiums due until its year ends, grown until it is paid."""
        product = self.product
        if not product.refund:
            return [(0.0,) * len(year) for year in months]
        growth, at_issue, refunds = (1 + product.refund_interest) ** (1 / 12), 0.0, []
        until = self.deferral if product.is_annuity else self.term
        for year, due in zip(months, premiums, strict=True):
            at_issue += product.refund * sum(x / growth ** (year.start + k) for k, x in due)
            paid_at = {k: k + 0.5 if self.claims_at_once else year.stop for k in year}
            refunds.append(tuple(at_issue * growth ** paid_at[k] * (k < until) for k in year))
        return refunds
