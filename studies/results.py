"""Result tables, gathered from pieces."""

from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from .. import sql

Rows = Mapping[str, ArrayLike]
"""Some rows of a table, by column. A single value stands for all of them."""


def floats(names: str) -> dict[str, type]:
    return dict.fromkeys(names.split(), float)


def publish(
    con: sql.Connection, table: str, columns: Mapping[str, type], pieces: Iterable[Rows]
) -> None:
    """Create a table from its pieces, in their order. Its types hold even if there are none."""
    parts: dict[str, list[ArrayLike]] = {n: [np.empty(0, kind)] for n, kind in columns.items()}
    for piece in pieces:
        values = np.broadcast_arrays(*(np.atleast_1d(piece[name]) for name in columns))
        for name, value in zip(columns, values, strict=True):
            parts[name].append(value)
    sql.load(con, table, {name: np.concatenate(parts.pop(name)) for name in columns})
