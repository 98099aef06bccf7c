"""The currencies that a portfolio's other columns name."""

from collections.abc import Collection, Iterable

from ... import sql
from ..files.currencies import CODES
from ..words import means
from .raw_value_counts import commonest_values
from .staged import Staged

FIRST_ROWS = 1_000
MOST_CURRENCIES = 20


def currencies(
    con: sql.Connection, staged: Staged, columns: Collection[str], rows: int
) -> dict[str, list[str]]:
    """The currencies of the kept rows, for each column whose header or codes name currencies."""
    positions = [int(column[1:]) for column in columns]
    first = commonest_values(con, f"from portfolio_text limit {FIRST_ROWS}", positions, FIRST_ROWS)
    known = set(CODES.split())
    named = [
        k
        for k in positions
        if means("signal.currency", staged.headers[k]) or set() < _codes(first[k]) <= known
    ]
    kept = commonest_values(con, "from portfolio_text where not excluded", named, rows)
    return {
        staged.headers[k]: [code[:30] for code in sorted(_codes(kept[k]) - {""})[:MOST_CURRENCIES]]
        for k in named
    }


def _codes(raw_values: Iterable[str | None]) -> set[str]:
    return {raw.strip().upper() for raw in raw_values if raw is not None}
