"""A file of rates of exchange: a currency's code and its rate on each row, with any header."""

import re
from pathlib import Path

from . import limits
from .errors import InputError
from .files.currencies import CODES
from .files.encodings import decode
from .files.grid import file_kind, read_grid
from .files.names import fold
from .files.numbers import parse_numbers
from .portfolio.staged import cell_text
from .questions import ask, questions_in
from .settings.balance_sheet import LARGEST_RATE, MOST_CURRENCIES, SMALLEST_RATE
from .settings.common import FileSettings

LINE = re.compile(
    r"""["']?([^\s"'=:;,]++)["']? *+(?:[=:;\t]|,(?![^",]*+,)) *+["']?([^"';\t]*+)["']?"""
)
"""Where a comma separates, the rate can have one only in quotes."""
CODE = re.compile(CODES.replace(" ", "|"))
REMEDY = "write a currency and its rate on each row, as in `CHF,1.07`"


def read_exchange_rates(
    path: Path, label: str, reporting: str, notes: dict[str, str]
) -> dict[str, float]:
    """By currency, how much of the `reporting` one a unit of it is. `notes` gets any question."""
    limits.check_size(path, label, limits.MB)
    rows = _rows(path, label, notes)
    while rows and _is_heading(rows[0][1]):
        _refuse_inverse(*rows.pop(0), label, reporting)
    if not 0 < len(rows) <= MOST_CURRENCIES:
        raise InputError(f"{label}: give from 1 to {MOST_CURRENCIES:,} rates; {REMEDY}")
    rates: dict[str, float] = {}
    seen = set[str]()
    for number, cells in rows:
        place = f"{label}, row {number}"
        if len(cells) != 2 or not fold(cells[0]):
            raise InputError(f"{place}: is not a currency and one rate; {REMEDY}")
        code, rate = cells[0], _rate(cells[1], f"{place}, column 2")
        if fold(code) in seen:
            raise InputError(f"{place}, column 1: {code} has a rate already; keep only one")
        if fold(code) == fold(reporting) and rate != 1:
            raise InputError(
                f"{place}, column 2: {reporting} is the reporting currency, so its rate is 1; give "
                f"each rate as the {reporting} for one unit of the other currency"
            )
        seen.add(fold(code))
        rates[code] = rate
    return rates


def _is_heading(cells: list[str]) -> bool:
    """Whether a row is a title or a header: it has no figure, and its first cell is no code."""
    first, *others = (part.strip(" \"'") for part in re.split(r"[,;|\t]", ";".join(cells)))
    figures = (re.fullmatch(r"[+-]?\d+(?:\.\d+)?", part) for part in (first, *others))
    return not (any(figures) or CODE.fullmatch(first.rstrip(" .0123456789")))


def _refuse_inverse(row: int, header: list[str], label: str, reporting: str) -> None:
    """Central banks often quote the other way round, as in `Units per EUR`."""
    text = " ".join(header)
    if re.search(rf"(?:per|pro|je|pour|par)1?{re.escape(fold(reporting))}", fold(text)):
        raise InputError(
            f"{label}, row {row}: the words {text[:60]!r} say that these are the amounts of each "
            f"currency for one {reporting}; give each rate as the {reporting} for one unit of the "
            "other currency, which is 1 divided by the figure here"
        )


def _rows(path: Path, label: str, notes: dict[str, str]) -> list[tuple[int, list[str]]]:
    if file_kind(path) != "text":
        grid = read_grid(path, label, FileSettings())
        if questions_in(grid.notes):  # this file has no `sheet` that could answer
            ask(
                notes,
                f"{label}: the only sheet with data, {grid.notes['sheet']!r}, is hidden; unhide it "
                "if it is the right one, or state the rates under [currencies], as in "
                "`rates = { CHF = 1.07 }`",
            )
        return [(n, [cell_text(c).strip() for c in cells if c != ""]) for n, cells in grid.rows]
    lines = decode(path.read_bytes(), label)[0].splitlines()
    filled = ((n, line.partition("#")[0].strip(" \t;,")) for n, line in enumerate(lines, 1))
    return [
        (number, list(match.groups()) if (match := LINE.fullmatch(line)) else [line])
        for number, line in filled
        if line
    ]


def _rate(text: str, place: str) -> float:
    """No rate has a mark for thousands, so a point or a comma is the decimal one."""
    number = parse_numbers([text], "," if "," in text else ".")[0][text]
    if number is None or len(re.findall("[.,]", text)) > 1:
        raise InputError(f"{place}: {text[:60]!r} is not a rate; write it as in 1.07")
    if not SMALLEST_RATE <= number <= LARGEST_RATE:
        raise InputError(
            f"{place}: {text[:60]} is outside {SMALLEST_RATE:g} to {LARGEST_RATE:g}; correct it"
        )
    return float(number)
