"""Finding the header above a table's or a curve's figures.

The header is the row that names the key column, of ages or of maturities, with any rows of text
below it. Without such a name, it is the row above the first figures.
"""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..files.names import fold
from ..files.raw_values import RawValue
from ..settings.tables import Column
from .entries import YEAR, NumberedRow, at, is_numeric

TOP_ROWS = 200
HEADER_ROWS = 10


class RowKey(NamedTuple):
    """What the rows of a file go by."""

    setting: str
    """The setting that names the key column."""
    remedy: str
    names: Sequence[Callable[[str], object]]
    """Tests for that column's header: a sure one, and then looser ones."""
    is_plain: Callable[[RawValue], object]
    """Whether a cell is a key beyond doubt, such as the age 60."""
    is_label: Callable[[RawValue], object]
    """Whether a cell may be a key, such as `60 and over`."""
    needs_no_name: Callable[[list[RawValue], list[list[RawValue]], int], bool]
    """Given any header, the first rows and a column: whether that can only be the keys."""


class Header(NamedTuple):
    """Positions from 0: of the header and of the first figures among the rows, and of the keys."""

    top: int
    start: int
    keys: list[int]


def find_header(numbered: list[NumberedRow], key: RowKey, wanted: Column | None) -> Header | None:
    """`wanted` is the key column's header or position, if a setting gives it."""
    rows = [values for _, values in numbered[:TOP_ROWS]]
    if isinstance(wanted, str) and not wanted.isdecimal():
        return _named(rows, key, lambda text: fold(text) == fold(wanted), loose=False)
    if wanted is not None:
        return _named(rows, key, key.names[0], loose=False, position=int(wanted) - 1)
    found = (_named(rows, key, name, loose=n > 0) for n, name in enumerate(key.names))
    return next(filter(None, found), None) or _unnamed(rows, key)


def _named(
    rows: list[list[RawValue]],
    key: RowKey,
    is_name: Callable[[str], object],
    loose: bool,
    position: int | None = None,
) -> Header | None:
    top, keys = None, [] if position is None else [position]
    for index, values in enumerate(rows):
        below = rows[index + 1 : index + 1 + HEADER_ROWS]
        if top is None and _has_key_and_figure(values, key, keys):
            return _row_above(rows, index, key, keys[0])
        if top is not None and not _continues_header(values, below, key, keys):
            return Header(top, index, keys)
        named = [column for column, raw in enumerate(values) if is_name(str(raw))]
        if named := [c for c in named if not loose or _heads_keys(values, below, key, c)]:
            top, keys = index, named if position is None else keys
    return None if top is None else Header(top, len(rows), keys)


def _heads_keys(
    values: list[RawValue], below: list[list[RawValue]], key: RowKey, column: int
) -> bool:
    """Whether keys stand below a cell. A single text is a title, unless they follow at once."""
    near = below[:1] if is_title(values, 0) else below
    has_keys = any(key.is_label(at(row, column)) for row in near)
    return has_keys and not _has_key_and_figure(values, key, [column])


def _unnamed(rows: list[list[RawValue]], key: RowKey) -> Header | None:
    """Keys without a name stand first."""
    for index, values in enumerate(rows):
        first = next(column for column, raw in enumerate(values) if raw != "")
        if _has_key_and_figure(values, key, [first]):
            header = _row_above(rows, index, key, first)
            texts = rows[header.top] if header.start else []
            return header if key.needs_no_name(texts, rows[index : index + 2], first) else None
    return None


def _row_above(rows: list[list[RawValue]], start: int, key: RowKey, column: int) -> Header:
    """The header above the first figure, and above any keys that have none."""
    while start and key.is_plain(at(rows[start - 1], column)):
        start -= 1
    return Header(max(start - 1, 0), start, [column])


def _has_key_and_figure(values: list[RawValue], key: RowKey, keys: list[int]) -> bool:
    figures = [str(raw) for c, raw in enumerate(values) if c not in keys and is_numeric(raw)]
    if not figures or _are_durations(values, key):
        return False
    if all(map(YEAR.fullmatch, figures)):
        return any(key.is_plain(at(values, column)) for column in keys)
    return any(key.is_label(at(values, column)) for column in keys)


def _continues_header(
    values: list[RawValue], below: list[list[RawValue]], key: RowKey, keys: list[int]
) -> bool:
    """Any other figure than years and durations ends the header, so that a bad key is reported."""
    labels = [at(values, column) for column in keys]
    figures = [str(raw) for raw in values if is_numeric(raw)]
    years = all(map(YEAR.fullmatch, figures))
    if any(map(key.is_plain, labels)):
        return False
    if any(map(key.is_label, labels)) and (len(figures) == 1 or not years):
        return False
    return (
        years
        or _are_durations(values, key)
        or any(key.names[0](str(raw)) for raw in values)
        or bool(below and _is_property(values, below[0], keys[0]))
    )


def _are_durations(values: list[RawValue], key: RowKey) -> bool:
    """Whether a row's figures count up from 0 or 1, as above the columns of a select table."""
    figures = [str(raw) for raw in values if is_numeric(raw)]
    counted = [str(number) for number in range(len(figures) + 1)]
    return (
        len(figures) > 1 and figures in (counted[:-1], counted[1:]) and not key.is_plain(values[0])
    )


def _is_property(values: list[RawValue], following: list[RawValue], column: int) -> bool:
    """Whether a row is like `TableID, 1`: a word, and whole numbers unlike the cells below them.

    A word above age 1 may be age 0.
    """
    figures = {c: str(raw) for c, raw in enumerate(values) if is_numeric(raw)}
    return (
        bool(re.fullmatch(r"\D+", str(at(values, column))))
        and str(at(following, column)) not in ("1", "1.0")
        and all(x.isdigit() and not str(at(following, c)).isdigit() for c, x in figures.items())
    )


def is_title(values: list[RawValue], key_column: int) -> bool:
    """Whether a row is one text, perhaps in merged cells, that starts at the left."""
    return len({*values} - {""}) == 1 and any(values[: key_column + 1])
