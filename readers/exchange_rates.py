"""A file of rates of exchange: a currency's code and its rate on each row.

A header other than `rate` may mean the inverse, or the price of 100 units, so it is a question.
"""

import re
from decimal import Decimal
from pathlib import Path

from . import limits
from .errors import InputError
from .files.conventions import Ambiguous
from .files.currencies import CODES
from .files.encodings import decode
from .files.grid import file_kind, read_grid
from .files.names import fold
from .files.numbers import parse_numbers
from .portfolio.staged import cell_text
from .questions import as_toml, ask, questions_in
from .settings.balance_sheet import LARGEST_RATE, MOST_CURRENCIES, SMALLEST_RATE, CurrencySettings
from .settings.common import FileSettings

LINE = re.compile(
    r"""["']?([^\s"'=:;,]++)["']? *+(?:[=:;\t]|,(?![^",]*+,)) *+["']?([^"';\t]*+)["']?"""
)
"""Where a comma separates, the rate can have one only in quotes."""
CODE = re.compile(CODES.replace(" ", "|"))
Rows = list[tuple[int, list[str]]]
REMEDY = "write a currency and its rate on each row, as in `CHF,1.07`"


def read_exchange_rates(
    path: Path, label: str, settings: CurrencySettings, notes: dict[str, str]
) -> dict[str, float]:
    """By currency, how much of the reporting one a unit of it is. `notes` gets any question."""
    limits.check_size(path, label, limits.MB)
    rows, headings, reporting = _rows(path, label, notes), [], settings.reporting
    while rows and _is_heading(rows[0][1]):
        headings.append(rows.pop(0))
    if not 0 < len(rows) <= MOST_CURRENCIES:
        raise InputError(f"{label}: give from 1 to {MOST_CURRENCIES:,} rates; {REMEDY}")
    for number, cells in rows:
        if len(cells) != 2 or not fold(cells[0]):
            raise InputError(f"{label}, row {number}: is not a currency and one rate; {REMEDY}")
    if question := _question_on_headings(headings, settings):
        raise InputError(f"{label}, {question}")
    figures, rates = _figures(rows, label, settings.decimal), dict[str, float]()
    for number, (code, text) in rows:
        place, figure = f"{label}, row {number}", figures[text]
        if figure is None:
            raise InputError(f"{place}, column 2: {text[:60]!r} is not a rate; write it as in 1.07")
        if not SMALLEST_RATE <= figure <= LARGEST_RATE:
            raise InputError(
                f"{place}, column 2: {text[:60]} is outside {SMALLEST_RATE:g} to "
                f"{LARGEST_RATE:g}; correct it"
            )
        if fold(code) in map(fold, rates):
            raise InputError(f"{place}, column 1: {code} has a rate already; keep only one")
        rates[code] = float(settings.per / figure if settings.inverse else figure / settings.per)
        if fold(code) == fold(reporting) and rates[code] != 1:
            raise InputError(
                f"{place}, column 2: {reporting} is the reporting currency, so its rate is 1; give "
                f"each rate as the {reporting} for one unit of the other currency"
            )
    return rates


def _figures(rows: Rows, label: str, decimal: str | None) -> dict[str, Decimal | None]:
    """The whole column decides its decimal mark. No rate has a point for thousands."""
    texts = [text for _, (_, text) in rows]
    try:
        return parse_numbers(texts, decimal or (None if "," in "".join(texts) else "."))[0]
    except Ambiguous as error:
        number = rows[texts.index(error.raw_value)][0]
        raise InputError(f"{label}, row {number}, column 2: {error} under [currencies]") from None


def _question_on_headings(headings: Rows, settings: CurrencySettings) -> str | None:
    """The last of them is the header, and any others are titles."""
    if not headings:
        return None
    *titles, (number, cells) = headings
    header = re.split(r"[,;|\t]", ";".join(cells), maxsplit=1)[-1].strip(" \"'")
    named, reporting = fold(header) == fold(settings.column or "rate"), settings.reporting
    # A title that names the reporting currency may well say which way round the rates are.
    titled = any(fold(reporting) in fold(" ".join(title)) for _, title in titles)
    if named and (settings.inverse is not None or not (settings.column or titled)):
        return None
    return (
        f"row {number}, column 2: the rates under {header[:60]!r} could be quoted either way "
        f"round; under [currencies] set `column = {as_toml(header)}`, and `inverse = false` if "
        f"each is the {reporting} for one unit of its currency, or `inverse = true` if it is what "
        f"one {reporting} buys. Add `per = 100` if they are for 100 units"
    )


def _is_heading(cells: list[str]) -> bool:
    """Whether a row is a title or a header: it has no figure, and its first cell is no code."""
    first, *others = (part.strip(" \"'") for part in re.split(r"[,;|\t]", ";".join(cells)))
    figures = (re.fullmatch(r"[+-]?\d+(?:\.\d+)?", part) for part in (first, *others))
    return not (any(figures) or CODE.fullmatch(first.rstrip(" .0123456789")))


def _rows(path: Path, label: str, notes: dict[str, str]) -> Rows:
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
