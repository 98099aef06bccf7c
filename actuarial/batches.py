"""Contracts are valued a batch at a time, so that memory does not grow with the book."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .arrays import Ints


class Batch(NamedTuple):
    """Some contracts, and the rows that belong to them, such as their cells or their policies."""

    contracts: Ints
    """Positions among the contracts that were chosen."""
    rows: Ints
    contract_of_row: Ints
    """Each of those rows' contract, as a position in this batch."""


def batches(chosen: Ints, contract_of_row: Ints, size: int) -> Iterator[Batch]:
    """The `chosen` contracts, `size` at a time. The rows must be sorted by their contract."""
    for first in range(0, len(chosen), size):
        contracts = chosen[first : first + size]
        start, stop = (np.searchsorted(contract_of_row, contracts, s) for s in ("left", "right"))
        counts = stop - start
        rows = np.arange(counts.sum()) + np.repeat(start - np.cumsum(counts) + counts, counts)
        positions = np.arange(len(contracts))
        yield Batch(first + positions, rows, np.repeat(positions, counts))
