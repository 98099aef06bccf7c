"""A book of policies, reduced to what valuation needs.

A reserve is linear in the sum insured, so all policies with the same contract and policy year
collapse into one cell of sums. Cost then follows the number of cells, not of policies.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .advances import Advances, advances
from .arrays import Bools, Columns, Floats, Ints, pick
from .batches import batches
from .cash_flows import PresentValues
from .contracts import Contracts
from .reserves import Premiums, Reserve, Valuation

BATCH = 4096
"""Contracts valued at a time. More would leave the processor's cache, and fewer cost more calls."""
WEIGHTS = ("weight_start", "weight_end", "weight_today", "premium_ahead", "annuity_ahead")


@dataclass(frozen=True)
class Cells(Columns):
    """Sums over the policies of one contract in one policy year, sorted by contract.

    With S the sum insured and f the elapsed fraction of the year, `weight_start` is ΣS(1 − f) and
    `weight_end` is ΣS·f; `weight_today` is ΣS where f = 0. `premium_ahead` and `annuity_ahead`
    sum S times the part of a year that has been paid for in advance. `bonus` and `premium` have
    those five sums for the bonus and the premium really charged, and `policy` for 1 on each policy.
    They have no rows if the book does not need them.

    The policies of a contract in months are all in one month: `months_passed` of the year are over,
    and the payments of its first `months_paid` monthly dates have been made.
    """

    contract: Ints
    policy_year: Ints
    input_rows: Ints
    policies: Floats
    weight_start: Floats
    weight_end: Floats
    weight_today: Floats
    premium_ahead: Floats
    annuity_ahead: Floats
    bonus: Floats
    premium: Floats
    policy: Floats
    months_passed: Ints
    months_paid: Ints

    @property
    def year_ahead(self) -> Floats:
        return self.weight_start - self.weight_today

    def of(self, amount: str) -> Self:
        """The cells with the sums of `bonus`, `premium` or `policy` as their weights."""
        return replace(self, **dict(zip(WEIGHTS, getattr(self, amount), strict=True)))

    def start(self, grid: Floats) -> Floats:
        """A grid's values at each cell's last anniversary."""
        return pick(grid, self.policy_year, self.contract)

    def end(self, grid: Floats) -> Floats:
        """A grid's values at each cell's next anniversary."""
        return pick(grid, self.policy_year + 1, self.contract)

    def advances(self, valuation: Valuation) -> Advances | None:
        """Those of each cell's month, or None if no contract is in months."""
        if not valuation.contracts.in_months(valuation.basis).any():
            return None
        return advances(valuation, self.policy_year, self.contract).after(self.months_paid)

    def in_advance(self, valuation: Valuation) -> PresentValues:
        """What each cell has paid of each stream for time still to come.

        The premiums are for 1 a year at this year's level.
        """
        due, premiums, annuity = valuation.due, self.premium_ahead, self.annuity_ahead
        uneven = PresentValues(*np.zeros((4, len(self))))
        if months := self.advances(valuation):
            premiums, annuity = premiums * months.regular_premiums, annuity * months.regular_annuity
            lines = (getattr(months, name) for name in PresentValues._fields)
            uneven = PresentValues(*(self.weight_start * a + self.weight_end * b for a, b in lines))
        benefits = annuity * self.start(due.annuity) + self.year_ahead * self.start(due.survival)
        return PresentValues(
            benefits + uneven.benefits,
            premiums + uneven.premiums,
            premiums * self.start(due.cost) + uneven.costs,
            uneven.refunds,
        )

    def payments_due(self, valuation: Valuation, reserve: Reserve | None = None) -> Floats:
        """Each cell's unearned premium, by default the net one, less the outgo paid in advance."""
        reserve, paid = reserve or valuation.net, self.in_advance(valuation)
        benefits, refunds, costs = (
            np.broadcast_to(weight, len(valuation.contracts))[self.contract]
            for weight in reserve.outgo
        )
        outgo = benefits * paid.benefits + refunds * paid.refunds + costs * paid.costs
        return np.asarray(paid.premiums * self.start(reserve.premium) - outgo)

    def between(self, curve: Floats) -> Floats:
        return self.weight_start * self.start(curve) + self.weight_end * self.end(curve)

    def reserve(self, valuation: Valuation, reserve: Reserve | None = None) -> Floats:
        """Each cell's net reserve, or another."""
        reserve = reserve or valuation.net
        return self.between(reserve.curve) + self.payments_due(valuation, reserve)

    def net_reserves(
        self, valuation: Valuation, paid: PresentValues, *premiums: Premiums
    ) -> list[Floats]:
        """Each cell's net reserve at each set of premiums, without the whole curves.

        `paid` is what they have `in_advance`, which no rate of interest changes.
        """
        now = valuation.now
        income = self.between(now.premiums) - paid.premiums * self.start(valuation.due.paying)
        outgo = self.between(now.benefits) - paid.benefits
        refunds = self.between(now.refunds) - paid.refunds if valuation.has_refunds else 0
        return [
            outgo + premium.refunded[self.contract] * refunds - premium.net[self.contract] * income
            for premium in premiums
        ]

    def actual_reserve(self, valuation: Valuation) -> Floats:
        """Each cell's reserve at the premium really charged."""
        reserve = self.reserve(valuation, valuation.actual)
        reserve += self.of("premium").reserve(valuation, valuation.charged)
        if len(self.policy):
            reserve += self.of("policy").reserve(valuation, valuation.actual_per_policy)
        return reserve


@dataclass(frozen=True)
class Book:
    contracts: Contracts
    cells: Cells
    batch: int = BATCH

    @classmethod
    def of(cls, contracts: Contracts, duration: ArrayLike, sum_insured: ArrayLike = 1.0) -> Self:
        """A book of one policy on each contract, `duration` years after its issue."""
        ones = np.ones(len(contracts), dtype=np.int64)
        f, t = np.modf(ones * np.asarray(duration, dtype=float))
        s, year = ones * np.asarray(sum_insured, dtype=float), t.astype(int)
        frequencies = contracts.premium_frequency, contracts.annuity_frequency
        ahead = [s * (np.ceil(f * k) / k - f) for k in frequencies]
        months = np.round(12 * f, 9)
        f = f * 12 / np.clip(contracts.term_months - 12 * year, 1, 12)
        cells = Cells(
            *(np.arange(len(contracts)), year, ones, ones.astype(float)),
            *(s * (1 - f), s * f, s * (f == 0), *ahead),
            *np.zeros((3, 0, len(s))),
            *(rounded(months).astype(int) for rounded in (np.floor, np.ceil)),
        )
        return cls(contracts, cells)

    def batches(self, chosen: Bools | None = None) -> Iterator[tuple[Ints, "Book"]]:
        """All contracts or the `chosen` ones, in order, as small books with their positions here.

        Contracts that are sorted by term waste the least padding.
        """
        positions = np.arange(len(self.contracts)) if chosen is None else np.flatnonzero(chosen)
        for batch in batches(positions, self.cells.contract, self.batch):
            cells = replace(self.cells.take(batch.rows), contract=batch.contract_of_row)
            taken = positions[batch.contracts]
            yield taken, Book(self.contracts.take(taken), cells)
