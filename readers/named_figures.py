"""A small file of named figures: lines of a name and a figure, a header above one row, or JSON."""

import json
import re
from collections.abc import Collection
from decimal import Decimal
from difflib import get_close_matches
from itertools import pairwise, zip_longest
from pathlib import Path
from typing import Any

from .errors import InputError
from .files.conventions import Ambiguous
from .files.encodings import decode
from .files.grid import file_kind, read_grid
from .files.names import fold
from .files.numbers import parse_numbers
from .portfolio.raw_value_meanings import is_missing
from .portfolio.staged import cell_text
from .questions import questions_in
from .settings.common import FileSettings

ASSIGNMENT = re.compile(r"""["']?([\w .-]++)["']?\s*+[=:]\s*+["']?(.*?)["']?""")
UNSIGNED = r"(?!\d\d\.\d\d\.\d{4}$)\d[\d.,'_ ]*"
FIGURE = rf"[+-]?{UNSIGNED}"
FIGURE_FIRST = re.compile(r"([+-]?\d[\d.,'_]*+)\s++([^\W\d][\w -]*+)")


def read_figures(
    path: Path, label: str, whole: dict[str, bool], decimal: str | None, remedy: str
) -> dict[str, Any]:
    """`whole` has the names that the file may give, and says which of them are whole numbers.

    `decimal` is the portfolio's decimal mark, which decides an ambiguous figure like 1,234.
    """
    names, totals = {fold(name): name for name in whole}, dict[str, Any]()
    for row, key, raw in _entries(path, label, names, remedy):
        place = f"{label}, row {row}, {key[:60]}"
        name = names.get(fold(key))
        if name is None and fold(cell_text(raw)) in names:
            raise InputError(f"{label}, row {row}, {raw}: {key[:60]!r} is not a number; {remedy}")
        if isinstance(raw, dict) and names.keys() & {*map(fold, raw)}:
            raise InputError(
                f"{place}: totals inside a section are not read; move them to the top level of "
                "the file"
            )
        misspelt = is_missing(cell_text(raw)) and get_close_matches(fold(key), names, cutoff=0.8)
        if name is None and not misspelt and not re.fullmatch(UNSIGNED, cell_text(raw)):
            continue  # such as a date or a file's name
        if name is None or name in totals:
            raise InputError(f"{place}: give each of {', '.join(whole)} at most once")
        if raw is None or isinstance(raw, bool):
            raise InputError(f"{place}: has no figure to check against; give one, or remove it")
        if isinstance(raw, str):
            raw = _number(raw.replace("_", ""), place, decimal, whole[name], remedy)
        totals[name] = raw
    if not totals:
        raise InputError(f"{label}: there is no total; {remedy}")
    return totals


def _entries(
    path: Path, label: str, names: Collection[str], remedy: str
) -> list[tuple[int, str, Any]]:
    if file_kind(path) == "text":
        text = decode(path.read_bytes(), label)[0]
        if text.lstrip().startswith("{"):
            try:
                return [(1, key, x) for key, x in json.loads(text, parse_float=Decimal).items()]
            except (ValueError, RecursionError) as error:
                raise InputError(f"{label}: not valid JSON ({error}); {remedy}") from None
        lines = [line.partition("#")[0].strip() for line in text.splitlines()]
        for pattern in (ASSIGNMENT, FIGURE_FIRST):
            matches = [(row, pattern.fullmatch(line)) for row, line in enumerate(lines, 1) if line]
            if all(match for _, match in matches):
                return [_named(row, m[1].rstrip(), m[2]) for row, m in matches if m]
    grid = read_grid(path, label, FileSettings(), names)
    if questions_in(grid.notes):  # this file has no settings that could answer
        raise InputError(
            f"{label}: the only sheet with data, {grid.notes['sheet']!r}, is hidden; unhide it if "
            f"it is the right one, or name a text file and {remedy}"
        )
    rows = grid.rows
    twos = ((row, x) for row, x in rows if len(x) == 2 and not is_missing(cell_text(x[1])))
    name_second = (
        fold(cell_text(x[1])) in names and re.match(r"\d", cell_text(x[0]))
        for _, x in rows
        if x[1:]
    )
    if any(name_second) or any(_named(row, x[0], x[1])[2] == x[0] != x[1] for row, x in twos):
        return [_named(row, x[0], [*x, ""][1], names) for row, x in rows]
    for (_, keys), (row, raw_values) in pairwise(rows):
        named = [k for k, key in enumerate(keys) if fold(cell_text(key)) in names]
        if named and (named != [0] or len(keys) == 1 or not re.match(r"-?\d", cell_text(keys[1]))):
            if row != rows[-1][0]:
                raise InputError(
                    f"{label}, row {rows[-1][0]}: give one row below the header; {remedy}"
                )
            pairs = zip_longest(keys, raw_values, fillvalue="")
            return [(row, cell_text(key), raw) for key, raw in pairs]
    return [(row, cell_text(raw_values[0]), [*raw_values, ""][1]) for row, raw_values in rows]


def _named(row: int, first: Any, second: Any, names: Collection[str] = ()) -> tuple[int, str, Any]:
    """A row's name and figure, whichever of the two comes first."""
    figure_first = re.fullmatch(rf"{FIGURE}|null|", cell_text(first), re.IGNORECASE)
    if fold(cell_text(second)) in names or (
        figure_first and not re.fullmatch(FIGURE, cell_text(second))
    ):
        return row, cell_text(second), first
    return row, cell_text(first), second


def _number(raw: str, place: str, decimal: str | None, whole: bool, remedy: str) -> Decimal:
    try:
        number = parse_numbers([raw])[0][raw]
    except Ambiguous as error:
        if not (whole or decimal):
            raise InputError(f"{place}: {error}") from None
        number = parse_numbers([raw], ",."["," in raw] if whole else decimal)[0][raw]
    if number is None:
        raise InputError(f"{place}: {raw[:60]!r} is not a number; {remedy}")
    return number
