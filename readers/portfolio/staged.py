"""What every reader of a portfolio file hands on: numbered rows below a header."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from ... import sql
from .. import limits
from ..errors import InputError
from ..files.grid import RawValue
from ..files.names import fold
from ..settings.portfolio import PortfolioSettings
from .columns import wanted_headers

PARQUET_OPTIONS = "hive_partitioning = false, can_have_nan = true"
"""Otherwise DuckDB trusts a file's statistics, which leave out NaN, and overlooks such a value."""


@dataclass(frozen=True)
class Staged:
    """`query` gives `input_row`, then one column for each header, named c0, c1, ..."""

    query: str
    headers: list[str]
    types: list[str]
    native: set[int]
    """The columns whose numbers were stored as numbers, so that their text has a decimal point."""
    notes: dict[str, str]
    titles: list[str] = field(default_factory=list)
    """The rows above the header."""
    unnamed: set[int] = field(default_factory=set)
    """The columns that have no header of their own."""
    from_1904: bool = False
    warnings: list[str] = field(default_factory=list)

    @property
    def policies(self) -> str:
        """The query without the `other_rows`, such as totals."""
        return f"from ({self.query}) anti join other_rows using (input_row)"


def numbered_columns(path: Path, columns: Sequence[str], row: str) -> str:
    renamed = ", ".join(f"{sql.name(column)} as c{k}" for k, column in enumerate(columns))
    source = f"read_parquet({sql.file(path)}, {PARQUET_OPTIONS})"
    return f"select {row} as input_row, {renamed} from {source}"


def find_header(
    rows: Iterable[tuple[int, Sequence[RawValue]]], label: str, settings: PortfolioSettings
) -> tuple[int, list[str], list[str]]:
    """The first of the top rows that names the most of our columns, and the titles above it."""
    wanted = wanted_headers(settings.columns)
    filled = ((row, [cell_text(cell).strip() for cell in cells]) for row, cells in rows)
    top = list(islice(((row, cells) for row, cells in filled if any(cells)), limits.HEADER_WITHIN))
    if not top:
        raise InputError(f"{label}: the portfolio is empty; add a header row and policies")
    number, headers = max(top, key=lambda row: len(wanted.keys() & set(map(fold, row[1]))))
    if wanted.keys().isdisjoint(map(fold, headers)):  # the user will be asked for `columns`
        filled_in = [sum(map(bool, cells)) for _, cells in top]
        number, headers = top[[2 * n > max(filled_in) for n in filled_in].index(True)]
    titles = [" ".join(dict.fromkeys(filter(None, cells))) for row, cells in top if row < number]
    return number, headers, titles


def cell_text(cell: RawValue) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
