"""Result tables, gathered from batches of rows."""

from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from .. import sql

ResultRows = Mapping[str, ArrayLike]
"""Some rows of a table, by column. A single value stands for all of them."""


def floats(names: str) -> dict[str, type]:
    return dict.fromkeys(names.split(), float)


def publish(
    con: sql.Connection,
    table: str,
    columns: Mapping[str, type],
    batches: Iterable[ResultRows],
    order: str | None = None,
) -> None:
    """Create a table from batches of rows. Its types hold even if there are none.

    The rows keep their order, within any column that they are to be in the `order` of.
    """
    arrays: dict[str, list[ArrayLike]] = {n: [np.empty(0, kind)] for n, kind in columns.items()}
    for batch in batches:
        values = np.broadcast_arrays(*(np.atleast_1d(batch[name]) for name in columns))
        for name, value in zip(columns, values, strict=True):
            arrays[name].append(value)
    rows = np.argsort(np.concatenate(arrays[order]), kind="stable") if order else slice(None)
    sql.load(con, table, {name: np.concatenate(arrays.pop(name))[rows] for name in columns})
