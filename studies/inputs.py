"""What a study is given."""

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
    """The policies in force on one basis at one rate. Ids count up from `first_contract_id`."""

    name: str
    basis: Basis
    book: Book
    first_contract_id: int

    def batches(self, chosen: Bools | None = None) -> Iterator[tuple[Ints, Book]]:
        """All contracts or the `chosen` ones, as small books with their contracts' ids."""
        for positions, batch in self.book.batches(chosen):
            yield self.first_contract_id + positions, batch

    def batches_by_kind(self) -> Iterator[tuple[Ints, Book]]:
        """All contracts. One with several statuses or in months slows its batch, so goes apart."""
        contracts = self.book.contracts
        kind = 2 * contracts.in_months(self.basis) + contracts.has_several_statuses
        for chosen in np.unique(kind):
            yield from self.batches(kind == chosen)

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
    books: Sequence[BasisBook]
    """Only the bases that have policies in force; there may be none."""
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

    @property
    def by_basis(self) -> dict[str, list[BasisBook]]:
        """A basis has a book for each rate of interest that its policies have."""
        names = dict.fromkeys(book.name for book in self.books)
        return {name: [book for book in self.books if book.name == name] for name in names}
