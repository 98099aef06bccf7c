"""Present values and cash flows of one status, for all the months that its policies are in.

With l(k) the survivors and c(k) a unit flow by policy month, a policy in month k₀ is worth
Σ d(j)·l(k₀ + j)·c(k₀ + j) / l(k₀). For all k₀ at once that is one product with a Toeplitz matrix of
the discount factors d.
"""

from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Floats, Ints, ratio
from ..mortality import scaled
from .assumptions import Assumptions, Scenario, by_year
from .units import MonthStream, Units, monthly

NOBODY = 1e-150
SPARSE = 50
"""A whole matrix product is quicker if at least 1 in this many contract-months has a cell."""


class Survivors:
    """The chances of staying in force. `contract` and `month` say where each cell starts."""

    def __init__(
        self, units: Units, assumed: Assumptions, scenario: Scenario, contract: Ints, month: Ints
    ) -> None:
        self.units, self.scenario, self.contract, self.month = units, scenario, contract, month
        self.size = units.present.shape[1]
        expected = by_year(assumed.lapse, self.size // 12)
        lapse = np.maximum(expected * scenario.lapse, expected - scenario.max_lapse_fall).clip(
            max=1
        )
        self.lapse = np.repeat(1 - (1 - lapse) ** (1 / 12), 12) * units.can_lapse
        self.stay = self._staying(0.0)
        carry = self.stay * (1 - self.lapse)
        alive = _running_product(carry)

        # Nobody is left after a certain death, so a life found there starts a row of its own.
        late = np.flatnonzero(alive[contract, month] < NOBODY)
        self.rows: Ints | slice = slice(None)
        self.row = contract
        if late.size:
            restarted = np.where(np.arange(self.size) < month[late, None], 1, carry[contract[late]])
            self.rows, self.row = (
                np.concatenate([np.arange(len(alive)), contract[late]]),
                contract.copy(),
            )
            self.row[late] = len(alive) + np.arange(late.size)
            alive = np.concatenate([alive, _running_product(restarted)])
        self.alive = alive
        self.months, self.place = np.unique(month, return_inverse=True)

    def _staying(self, extra_deaths: float) -> Floats:
        stay = 1.0
        for q, mortal in self.units.lives:
            stay = stay * (
                1 - np.minimum(scaled(q, self.scenario.mortality) + extra_deaths * mortal, 1)
            )
        return monthly(np.asarray(stay) ** (1 / 12)) * self.units.covered

    @cached_property
    def dying(self) -> Floats:
        return self.alive * (1 - self.stay[self.rows])

    @cached_property
    def lapsing(self) -> Floats:
        lapsing: Floats = self.stay * self.lapse
        return self.alive * lapsing[self.rows]

    def expected(self, stream: MonthStream) -> MonthStream:
        """A stream's payments times the chances of them."""
        start, death, lapse = stream
        return MonthStream(
            None if start is None else self.alive * start[self.rows],
            None if death is None else self.dying * death[self.rows],
            None if lapse is None else self.lapsing * lapse[self.rows],
        )

    def value(
        self,
        stream: MonthStream,
        at_start: Floats,
        at_claim: Floats,
        expected: MonthStream | None = None,
    ) -> Floats:
        """Each cell's present value of a stream, given the discount factors by projection month."""
        first = 12 if self.scenario.extra_deaths else 0
        start, death, lapse = expected or self.expected(stream)
        claims = lapse if death is None else death if lapse is None else death + lapse
        total = np.zeros(len(self.row))
        for grid, discount in ((start, at_start), (claims, at_claim)):
            if grid is not None:
                total += self._dot(grid, discount[: self.size] * (np.arange(self.size) >= first))
        if not first:
            return total / self.alive[self.row, self.month]
        # Extra deaths go with the projection's first year and not with a policy month.
        cell, alive, stay = self._first_year
        later = self.alive[self.row, np.minimum(self.month + 12, self.size - 1)]
        total = ratio(total * alive[:, 12], later)
        chances = (
            at_start[:12],
            (1 - stay) * at_claim[:12],
            stay * self.lapse[cell] * at_claim[:12],
        )
        for unit, chance in zip(stream, chances, strict=True):
            if unit is not None:
                total += np.sum(alive[:, :12] * chance * unit[cell], axis=1)
        return total

    @cached_property
    def _first_year(self) -> tuple[tuple[Ints, Ints], Floats, Floats]:
        cell = (
            self.contract[:, None],
            np.minimum(self.month[:, None] + np.arange(12), self.size - 1),
        )
        stay = self._staying(self.scenario.extra_deaths)[cell]
        return cell, _running_product(np.pad(stay * (1 - self.lapse[cell]), ((0, 0), (0, 1)))), stay

    def _dot(self, grid: Floats, discount: Floats) -> Floats:
        shifted = sliding_window_view(np.concatenate([np.zeros(self.size), discount]), self.size)
        if len(self.row) * SPARSE < len(grid) * len(self.months):
            return np.asarray(
                np.einsum("ck,ck->c", grid[self.row], shifted[self.size - self.month])
            )
        return np.asarray((grid @ shifted[self.size - self.months].T)[self.row, self.place])

    def by_month(self, grid: Floats, amounts: Floats) -> Floats:
        """The total by projection month of an expected grid, over cells with these amounts."""
        from scipy.sparse import csr_array

        weights = amounts / self.alive[self.row, self.month]
        cells = csr_array((weights, (self.place, self.row)), shape=(len(self.months), len(grid)))
        sums = np.asarray(cells @ grid).ravel()
        return np.bincount(self._ahead, sums, self.size + 1)[1:].astype(float)

    @cached_property
    def _ahead(self) -> Ints:
        """One more than the projection month, by month in use and policy month; 0 for the past."""
        return (np.arange(self.size) + 1 - self.months[:, None]).clip(min=0).ravel()


def _running_product(factors: Floats) -> Floats:
    """For each column, the product of the columns before it."""
    products = np.ones(factors.shape)
    np.cumprod(factors[:, :-1], axis=1, out=products[:, 1:])
    return products
