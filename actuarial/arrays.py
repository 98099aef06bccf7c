"""Names for the array types. A grid has one row per policy year and one column per contract."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
ABSENT = -1
"""Stands for an age, a share or a rate that a contract does not have."""
Numbers = Any
"""An array where NumPy runs a formula, and a single number where Numba compiles the same one."""


class Columns:
    """A dataclass whose fields are arrays that share their last axis, like a table's columns."""

    def __len__(self) -> int:
        return int(next(iter(vars(self).values())).shape[-1])

    def take(self, index: Ints | Bools | slice) -> Self:
        if isinstance(index, slice):
            return type(self)(**{name: values[..., index] for name, values in vars(self).items()})
        if index.dtype == bool and index.all():
            return self
        rows = np.flatnonzero(index) if index.dtype == bool else index
        return type(self)(**{name: values.take(rows, -1) for name, values in vars(self).items()})

    @classmethod
    def join(cls, tables: Sequence[Self]) -> Self:
        if len(tables) == 1:
            return tables[0]
        names = vars(tables[0])
        return cls(**{n: np.concatenate([vars(t)[n] for t in tables], axis=-1) for n in names})


def ratio(top: Floats, bottom: Floats) -> Floats:
    """`top / bottom`, and zero where the bottom is zero."""
    if bottom.all():
        return np.asarray(top / bottom)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(bottom == 0, 0.0, top / bottom)


def pick(grid: Floats, t: Ints, contract: Ints) -> Floats:
    """`grid[t, contract]`, by the quicker way for a grid that is stored whole."""
    if grid.flags.c_contiguous:
        return np.asarray(grid.take(t * grid.shape[1] + contract))
    return grid[t, contract]
