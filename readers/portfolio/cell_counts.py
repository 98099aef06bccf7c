"""The commonest cells of a portfolio's other columns, of which there may be thousands.

Planning a query takes longer the wider the file is, so a query for each column would take time by
the square of their number. One query therefore takes as many columns as fit in memory together.
"""

from collections.abc import Sequence

from ... import sql

MOST_VALUES = 1_000
CELLS_AT_ONCE = 500_000


def commonest_cells(
    con: sql.Connection, rows: str, positions: Sequence[int], height: int = CELLS_AT_ONCE
) -> dict[int, dict[str | None, int]]:
    """By position, how many rows hold each cell, commonest first, up to `MOST_VALUES` + 1 cells.

    `rows` is a query with the staged columns c0, c1, ..., and gives no more than `height` rows.
    """
    counts: dict[int, dict[str | None, int]] = {position: {} for position in positions}
    step = max(1, CELLS_AT_ONCE // max(height, 1))
    for start in range(0, len(positions), step):
        some = positions[start : start + step]
        query = sql.query("ingest/commonest_cells", rows=rows, positions=some, most=MOST_VALUES + 1)
        for position, cell, holders in con.execute(query).fetchall():
            counts[position][cell] = holders
    return counts
