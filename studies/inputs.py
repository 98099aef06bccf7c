"""What a study is given.

A study of the book has three functions. `batches` gives the contracts that it needs, `of_batch`
works on some of them, and `study` makes its tables from all those results, of which there may be
none.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..actuarial.arrays import ABSENT, Bools, Ints
from ..actuarial.basis import Basis
from ..actuarial.book import Book
from ..actuarial.mortality import MortalityTable
from ..actuarial.products import ONE, Schedule


class BasisBook(NamedTuple):
    """Policies in force on one basis at one rate, and the ids of their contracts."""

    name: str
    basis: Basis
    book: Book
    ids: Ints

    def batches(self, chosen: Bools | None = None) -> Iterator["BasisBook"]:
        """All contracts or the `chosen` ones, as small books."""
        for positions, batch in self.book.batches(chosen):
            yield self._replace(book=batch, ids=self.ids[positions])

    def batches_by_kind(self) -> Iterator["BasisBook"]:
        """All contracts. One with several statuses or in months slows its batch, so goes apart."""
        contracts = self.book.contracts
        kind = 2 * contracts.in_months(self.basis) + contracts.has_several_statuses
        for chosen in np.unique(kind):
            yield from self.batches(kind == chosen)

    @property
    def cell_keys(self) -> dict[str, Ints]:
        """The columns that name each cell in a table."""
        cells = self.book.cells
        return {"contract_id": self.ids[cells.contract], "policy_year": cells.policy_year}

    def classical(self, maturity: Schedule) -> Bools:
        """The first-death contracts that pay 1 on death and `maturity`, priced on this basis."""
        contracts, products = self.book.contracts, self.basis.products.values()
        fits = np.array([p.pays_only(ONE, maturity) for p in products])[contracts.product]
        fits &= ~contracts.in_months(self.basis) & (contracts.benefit_rate == ABSENT)
        return np.asarray(fits & ~contracts.last_survivor & (self.basis.priced_on is None))


class Rates(NamedTuple):
    """The two rates that Lah's formula starts from, and the rates it is asked for."""

    anchors: tuple[float, float]
    wanted: tuple[float, ...]


@dataclass(frozen=True)
class StudyInputs:
    bases: Mapping[str, Basis]
    tables: Mapping[str, MortalityTable]
    """The tables that the bases use, by name."""
    rates: Mapping[str, Rates]
    """By basis."""
    epsilons: Sequence[float]
    year: int
    """The calendar year of the valuation date."""
    optional_reserves: Sequence[str] = ()
    """`reserve_actual` and `reserve_bonus`, as far as the book has them."""
