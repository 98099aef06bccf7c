"""The currencies that a portfolio's other columns name."""

import re
from collections.abc import Collection, Iterable

from ... import sql
from ..files.currencies import CODES
from ..files.names import fold
from .cell_counts import commonest_cells
from .staged import Staged

HEADER = re.compile(
    "(?:pol|policy|contract|vertrags?|iso)?"
    "(?:currency|curr?|ccy|cncy|w(?:ä|ae?)hrung|whg|devise|monnaie|valuta|moneda|moeda|divisa)"
    "(?:code|cd|id|iso)?"
)
FIRST_ROWS = 1_000
MOST = 20


def currencies(
    con: sql.Connection, staged: Staged, columns: Collection[str], rows: int
) -> dict[str, list[str]]:
    """By header, those of the rows that are kept. A column shows by its header or its codes."""
    positions = [int(column[1:]) for column in columns]
    first = commonest_cells(con, f"from portfolio_text limit {FIRST_ROWS}", positions, FIRST_ROWS)
    known = set(CODES.split())
    named = [
        k
        for k in positions
        if HEADER.fullmatch(fold(staged.headers[k])) or set() < _codes(first[k]) <= known
    ]
    kept = commonest_cells(con, "from portfolio_text where not excluded", named, rows)
    return {
        staged.headers[k]: [code[:30] for code in sorted(_codes(kept[k]) - {""})[:MOST]]
        for k in named
    }


def _codes(cells: Iterable[str | None]) -> set[str]:
    return {cell.strip().upper() for cell in cells if cell is not None}
