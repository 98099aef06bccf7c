"""A curve's raw values with their places, which every layout gives, and finding a column."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import NamedTuple

from ..errors import InputError
from ..files.grid import fold
from ..tables.entries import Entry, NumberedRow, at, shortened

POINTS = 10_000
CHOICES_SHOWN = 60


class Points(NamedTuple):
    maturities: list[Entry]
    rates: list[Entry]
    in_years: bool
    """Whether the file says that its maturities are years."""
    unit: str | None
    """What the layout proves, "share", or what a heading suggests, "percent"."""


def entries(rows: list[NumberedRow], column: int, title: str, label: str) -> list[Entry]:
    if not rows:
        raise InputError(f"{label}: no rates below the header; add a row for each maturity")
    if len(rows) > POINTS:
        raise InputError(
            f"{label}: {len(rows):,} rows are beyond the limit of {POINTS:,} points; "
            "keep one curve, with a point a month at most"
        )
    place = f"column {shortened(title, 60)!r}"
    return [Entry(f"{label}, row {row}, {place}", at(values, column)) for row, values in rows]


def find_column(titles: Mapping[int, str], wanted: str | None, place: str) -> int:
    """The one column with the header that is wanted. `place` is that of the headers."""
    columns = [k for k, title in titles.items() if wanted and fold(title) == fold(wanted)]
    if len(columns) > 1:
        raise InputError(
            f"{place}: columns {columns[0] + 1} and {columns[1] + 1} are both called {wanted!r}; "
            "rename one"
        )
    if not columns:
        cause = "which column holds the curve?" if wanted is None else f"no column {wanted!r};"
        raise InputError(f"{place}: {cause} {choices('column', wanted, list(titles.values()))}")
    return columns[0]


def choices(setting: str, given: str | None, names: list[str]) -> str:
    """A remedy with the names as they are written, and the nearest in any case of letters."""
    folded = {fold(name): name for name in names}
    nearest = get_close_matches(fold(given or ""), folded, n=1)
    hint = f"did you mean {folded[nearest[0]]!r}? Otherwise " if nearest else ""
    listed = ", ".join(repr(shortened(name, 60)) for name in names[:CHOICES_SHOWN])
    more = f" and {len(names) - CHOICES_SHOWN:,} more" if len(names) > CHOICES_SHOWN else ""
    return f"{hint}set `{setting}` to one of {listed}{more}"
