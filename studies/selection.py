"""The part of a book that a study applies to."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..actuarial.arrays import Bools, Ints
from ..actuarial.book import Book
from ..actuarial.products import ONE, Schedule
from .inputs import BasisBook


def selected(book: BasisBook, chosen: Bools) -> Iterator[tuple[Ints, Book]]:
    """The chosen contracts in full batches, each with its contracts' ids."""
    index, cells = np.flatnonzero(chosen), book.book.cells
    if not chosen.all():
        cells = cells.take(chosen[cells.contract])
        cells = replace(cells, contract=(np.cumsum(chosen) - 1)[cells.contract])
    ids = book.first_contract_id + index
    for batch in Book(book.book.contracts.take(index), cells, book.book.batch).batches():
        size = len(batch.contracts)
        yield ids[:size], batch
        ids = ids[size:]


def classical(book: BasisBook, maturity: Schedule) -> Bools:
    """The first-death contracts that pay 1 on death and `maturity`, priced on their own basis."""
    contracts, products = book.book.contracts, book.basis.products.values()
    fits = np.array([product.pays_only(ONE, maturity) for product in products])[contracts.product]
    return np.asarray(fits & ~contracts.last_survivor & (book.basis.priced_on is None))


def whole(book: BasisBook) -> Iterator[tuple[Ints, Book]]:
    """All the contracts. Those with several statuses go apart, as one of them slows its batch."""
    several = book.book.contracts.has_several_statuses
    for chosen in (~several, several):
        yield from selected(book, chosen)
