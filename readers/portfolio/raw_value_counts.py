"""The commonest raw values in a portfolio's other columns, of which there may be thousands.

Planning a query takes longer the wider the file is, so a query for each column would take time by
the square of their number. One query therefore takes as many columns as fit in memory together.
"""

from collections.abc import Sequence

from ... import sql

MOST_VALUES = 1_000
VALUES_AT_ONCE = 500_000


def commonest_values(
    con: sql.Connection, rows: str, positions: Sequence[int], height: int = VALUES_AT_ONCE
) -> dict[int, dict[str | None, int]]:
    """For each column, how many rows hold each of its `MOST_VALUES` + 1 commonest raw values.

    `rows` is a query with the staged columns c0, c1, ..., and gives no more than `height` rows.
    """
    counts: dict[int, dict[str | None, int]] = {position: {} for position in positions}
    step = max(1, VALUES_AT_ONCE // max(height, 1))
    for start in range(0, len(positions), step):
        batch = positions[start : start + step]
        query = sql.query("read/commonest_values", rows=rows, positions=batch, most=MOST_VALUES + 1)
        for position, raw, holders in con.execute(query).fetchall():
            counts[position][raw] = holders
    return counts
