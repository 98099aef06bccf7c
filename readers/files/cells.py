"""A file's cells as text, in batches of numbered rows, whichever library has split it."""

from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from itertools import zip_longest
from typing import Any, NamedTuple

import pyarrow as pa
from pyarrow import compute

from .. import limits
from ..errors import InputError
from .names import PADDING


class Batch(NamedTuple):
    """Rows that hold anything, as Arrow arrays. A cell is trimmed, and null if that empties it."""

    numbers: Any
    """The line or the row on which each starts, as the user sees it."""
    columns: list[Any]

    def where(self, wanted: Any) -> "Batch":
        return Batch(self.numbers.filter(wanted), [cells.filter(wanted) for cells in self.columns])

    def rows(self, most: int | None = None) -> Iterator[tuple[int, list[str]]]:
        """Each row's number, and its cells up to the last that is filled."""
        columns = (cells[:most].fill_null("").to_pylist() for cells in self.columns)
        for number, *cells in zip(self.numbers[:most].to_pylist(), *columns, strict=True):
            while not cells[-1]:
                cells.pop()
            yield number, cells


def batch_of(rows: Sequence[tuple[int, Sequence[str]]], label: str) -> Batch:
    for number, cells in rows:
        if len(cells) > limits.COLUMNS:
            raise too_wide(f"{label}, row {number}")
    columns = zip_longest(*(cells or [""] for _, cells in rows))
    return tidied([number for number, _ in rows], [pa.array(c, "string") for c in columns], label)


def tidied(numbers: Iterable[int], columns: Sequence[Any], label: str) -> Batch:
    batch = Batch(pa.array(numbers, "int64"), [])
    for position, cells in enumerate(columns, 1):
        cells = compute.utf8_trim(cells, PADDING)
        lengths = compute.utf8_length(cells)
        shortest, longest = (bound.as_py() or 0 for bound in compute.min_max(lengths).values())
        if longest > limits.CELL_CHARACTERS:
            row = batch.numbers[compute.index(lengths, longest).as_py()]
            raise InputError(
                f"{label}, row {row}, column {position}: beyond the limit of "
                f"{limits.CELL_CHARACTERS:,} characters in a cell; shorten it"
            )
        if not shortest:
            cells = compute.if_else(compute.equal(lengths, 0), None, cells)
        batch.columns.append(cells)
    if batch.columns and all(cells.null_count for cells in batch.columns):
        return batch.where(any_filled(batch.columns))
    return batch


def any_filled(columns: Iterable[Any]) -> Any:
    """For each row, whether it has a cell in one of these columns."""
    return reduce(compute.or_, map(compute.is_valid, columns))


def too_wide(place: str) -> InputError:
    return InputError(
        f"{place}: beyond the limit of {limits.COLUMNS:,} columns; remove columns, or set "
        "`separator`"
    )
