"""A book of policies, reduced to what valuation needs.

A reserve is linear in the sum insured, so all policies with the same contract and policy year
collapse into one cell of sums. Cost then follows the number of cells, not of policies.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Bools, Columns, Floats, Ints, pick
from .batches import batches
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
    those five sums for the bonus and the premium really charged, or no rows if the book has none.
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

    @property
    def year_ahead(self) -> Floats:
        return self.weight_start - self.weight_today

    def of_bonus(self) -> Self:
        return replace(self, **dict(zip(WEIGHTS, self.bonus, strict=True)))

    def of_premium(self) -> Self:
        return replace(self, **dict(zip(WEIGHTS, self.premium, strict=True)))

    def start(self, grid: Floats) -> Floats:
        """A grid's values at each cell's last anniversary."""
        return pick(grid, self.policy_year, self.contract)

    def end(self, grid: Floats) -> Floats:
        """A grid's values at each cell's next anniversary."""
        return pick(grid, self.policy_year + 1, self.contract)

    def payments_due(self, valuation: Valuation, reserve: Reserve | None = None) -> Floats:
        """Each cell's unearned premium, by default the net one, less benefits paid in advance."""
        due, unearned = (
            valuation.due,
            self.premium_ahead * self.start((reserve or valuation.net).premium),
        )
        return (
            unearned
            - self.annuity_ahead * self.start(due.annuity)
            - self.year_ahead * self.start(due.survival)
        )

    def between(self, curve: Floats) -> Floats:
        return self.weight_start * self.start(curve) + self.weight_end * self.end(curve)

    def reserve(self, valuation: Valuation, reserve: Reserve | None = None) -> Floats:
        """Each cell's net reserve, or another for the same benefits."""
        return self.between((reserve or valuation.net).curve) + self.payments_due(
            valuation, reserve
        )

    def net_reserves(self, valuation: Valuation, *premiums: Premiums) -> list[Floats]:
        """Each cell's net reserve at each set of premiums, without the whole curves."""
        now, due = valuation.now, valuation.due
        paid = self.annuity_ahead * self.start(due.annuity) + self.year_ahead * self.start(
            due.survival
        )
        income = self.between(now.premiums) - self.premium_ahead * self.start(due.paying)
        outgo, refunds = (
            self.between(now.benefits) - paid,
            self.between(now.refunds) if valuation.has_refunds else 0,
        )
        return [
            outgo + premium.refunded[self.contract] * refunds - premium.net[self.contract] * income
            for premium in premiums
        ]

    def actual_reserve(self, valuation: Valuation) -> Floats:
        """Each cell's reserve at the premium really charged."""
        premium, charged = self.of_premium(), valuation.charged
        costs = self.premium_ahead * self.start(valuation.due.cost)
        income = premium.between(charged.curve) + premium.premium_ahead * self.start(
            charged.premium
        )
        return self.reserve(valuation, valuation.actual) - costs + income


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
        s = ones * np.asarray(sum_insured, dtype=float)
        ahead = [
            s * (np.ceil(f * k) / k - f) for k in (contracts.premium_frequency, contracts.frequency)
        ]
        index = np.arange(len(contracts))
        weights = (s * (1 - f), s * f, s * (f == 0), *ahead)
        return cls(
            contracts,
            Cells(
                index, t.astype(int), ones, ones.astype(float), *weights, *np.zeros((2, 0, len(s)))
            ),
        )

    def batches(self, chosen: Bools | None = None) -> Iterator[tuple[Ints, "Book"]]:
        """All contracts or the `chosen` ones, in order, as small books with their positions here.

        Contracts that are sorted by term waste the least padding.
        """
        positions = np.arange(len(self.contracts)) if chosen is None else np.flatnonzero(chosen)
        for batch in batches(positions, self.cells.contract, self.batch):
            cells = replace(self.cells.take(batch.rows), contract=batch.contract_of_row)
            taken = positions[batch.contracts]
            yield taken, Book(self.contracts.take(taken), cells)
