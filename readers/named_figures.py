"""A small file of named figures: lines of a name and a figure, a header above one row, or JSON."""

import json
import re
from collections.abc import Collection, Iterator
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
from .files.raw_values import Rows, cell_text
from .portfolio.raw_value_meanings import is_missing
from .questions import questions_in
from .settings.common import FileSettings

ASSIGNMENT = re.compile(r"""["']?([\w .-]++)["']?\s*+[=:]\s*+["']?(.*?)["']?""")
FIGURE_FIRST = re.compile(r"([+-]?\d[\d.,'_]*+)\s++([^\W\d][\w -]*+)")
FIGURE = re.compile(r"[+-]?(?!\d\d\.\d\d\.\d{4}$)\d[\d.,'’_\s]*(?:[eE][+-]?\d+)?")


def read_named_rows(path: Path, label: str, names: Collection[str]) -> Rows:
    """The rows of a table, or of lines such as `rows = 3`, which may have remarks after a #."""
    if file_kind(path) == "text":
        text = decode(path.read_bytes(), label)[0]
        if text.lstrip().startswith("{"):
            try:
                return [(1, [key, x]) for key, x in json.loads(text, parse_float=Decimal).items()]
            except (ValueError, RecursionError) as error:
                raise InputError(f"{label}: not valid JSON ({error}); correct it") from None
        lines = [line.partition("#")[0].strip() for line in text.split("\n")]
        for pattern in (ASSIGNMENT, FIGURE_FIRST):
            matches = [(row, pattern.fullmatch(line)) for row, line in enumerate(lines, 1) if line]
            if all(match for _, match in matches):
                return [(row, [m[1].rstrip(), m[2]]) for row, m in matches if m]
    grid = read_grid(path, label, FileSettings(), names)
    if questions_in(grid.notes):  # such a file has no setting `sheet` that could answer
        raise InputError(
            f"{label}: the only sheet with data, {grid.notes['sheet']!r}, is hidden; unhide it if "
            "it is the right one"
        )
    return [(row, cells) for row, cells in grid.rows if not str(cells[0]).startswith("#")]


def read_figures(
    path: Path, label: str, whole: dict[str, bool], decimal: str | None, remedy: str
) -> dict[str, Any]:
    """`whole` has the names that the file may give, and says which of them are whole numbers.

    `decimal` is the portfolio's decimal mark, which decides an ambiguous figure like 1,234.
    """
    names, totals = {fold(name): name for name in whole}, dict[str, Any]()
    for row, key, raw in _entries(read_named_rows(path, label, names), label, names):
        place, name, text = f"{label}, row {row}, {key[:60]}", names.get(fold(key)), cell_text(raw)
        if isinstance(raw, dict) and names.keys() & {*map(fold, raw)}:
            raise InputError(
                f"{place}: totals inside a section are not read; move them to the top level of "
                "the file"
            )
        misspelt = is_missing(text) and get_close_matches(fold(key), names, cutoff=0.8)
        if name is None and not misspelt and not FIGURE.fullmatch(text):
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


def _entries(rows: Rows, label: str, names: Collection[str]) -> Iterator[tuple[int, str, Any]]:
    """Each row's number, name and figure."""

    def is_name(cell: Any) -> bool:
        return fold(cell_text(cell)) in names

    def is_figure(cell: Any) -> bool:
        return bool(FIGURE.fullmatch(cell_text(cell)))

    for (_, headers), (row, cells) in pairwise(rows):
        is_header = any(map(is_name, headers)) and not any(map(is_figure, headers))
        if is_header and not any(map(is_name, cells)):
            if row != rows[-1][0]:
                raise InputError(f"{label}, row {rows[-1][0]}: give one row below the header")
            yield from ((row, str(k), x) for k, x in zip_longest(headers, cells, fillvalue=""))
            return
    for row, cells in rows:
        first, second, *_ = *cells, ""
        if is_name(second) or (is_figure(first) and not is_figure(second)):
            first, second = second, first
        yield row, cell_text(first), second


def _number(raw: str, place: str, decimal: str | None, whole: bool, remedy: str) -> Decimal:
    try:
        number = parse_numbers([raw])[0][raw]
    except Ambiguous as error:
        if not (whole or decimal):
            raise InputError(f"{place}: {error}") from None
        thousands_only = "." if "," in raw else ","
        number = parse_numbers([raw], thousands_only if whole else decimal)[0][raw]
    if number is None:
        raise InputError(f"{place}: {raw[:60]!r} is not a number; {remedy}")
    return number
