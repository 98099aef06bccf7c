"""The part of a book that a study applies to."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..actuarial.arrays import Bools, Ints
from ..actuarial.book import Book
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


def whole(book: BasisBook) -> Iterator[Book]:
    """All the contracts. Last-survivor cover goes apart, as one such contract slows its batch."""
    last_survivor = book.book.contracts.last_survivor
    for chosen in (~last_survivor, last_survivor):
        yield from (batch for _, batch in selected(book, chosen))
