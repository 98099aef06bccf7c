"""A file of rates of exchange: a currency's code and its rate on each row.

A header other than `rate` may mean the inverse, or the price of 100 units, so it is a question.
"""

import re
from pathlib import Path

from . import limits
from .errors import InputError
from .files.currencies import CODES
from .files.names import fold
from .files.raw_values import RawValue, Rows, cell_text
from .files.small_table import SmallTable, is_total
from .named_figures import read_named_rows
from .questions import as_toml
from .settings.balance_sheet import LARGEST_RATE, MOST_CURRENCIES, SMALLEST_RATE, CurrencySettings

FIGURE = re.compile(r"[+-]?\d+(?:[.,]\d+)?(?:[eE][+-]?\d+)?")
REMEDY = "write a currency and its rate on each row, as in `CHF,1.07`"
NO_PAIR = f"is not a currency and one rate; {REMEDY}"


def read_exchange_rates(path: Path, label: str, settings: CurrencySettings) -> dict[str, float]:
    """By currency, how much of the reporting one a unit of it is."""
    limits.check_size(path, label, limits.MB)
    rows = read_named_rows(path, label, ("currency", fold(settings.column or "rate")))
    start = next((k for k, (_, cells) in enumerate(rows) if not _is_heading(cells)), len(rows))
    table = SmallTable(label, "[currencies]", [row for row in rows[start:] if not is_total(row[1])])
    if not 0 < len(table.rows) <= MOST_CURRENCIES:
        raise InputError(f"{label}: give from 1 to {MOST_CURRENCIES:,} rates; {REMEDY}")
    of_codes, of_rates = _columns(table, rows[:start], settings)
    codes, texts = table.texts(of_codes), table.texts(of_rates)
    # No rate has a point for thousands, unless others show a decimal comma.
    decimal = settings.decimal or (None if "," in "".join(texts) else ".")
    figures = table.numbers(of_rates, str(of_rates + 1), decimal)
    rates, reporting = dict[str, float](), settings.reporting
    for (row, _), code, text, figure in zip(table.rows, codes, texts, figures, strict=True):
        place = f"{label}, row {row}, column {of_rates + 1}"
        if not (fold(code) and text):
            raise InputError(f"{label}, row {row}: {NO_PAIR}")
        if figure is None:
            raise InputError(f"{place}: {text[:60]!r} is not a rate; write it as in 1.07")
        if not SMALLEST_RATE <= figure <= LARGEST_RATE:
            raise InputError(
                f"{place}: {text[:60]} is outside {SMALLEST_RATE:g} to {LARGEST_RATE:g}; correct it"
            )
        if fold(code) in map(fold, rates):
            raise InputError(
                f"{label}, row {row}, column {of_codes + 1}: {code} has a rate already; keep one"
            )
        rates[code] = float(settings.per / figure if settings.inverse else figure / settings.per)
        if fold(code) == fold(reporting) and rates[code] != 1:
            raise InputError(
                f"{place}: {reporting} is the reporting currency, so its rate is 1; give each "
                f"rate as the {reporting} for one unit of the other currency"
            )
    return rates


def _is_heading(cells: list[RawValue]) -> bool:
    """Whether a row is a title or a header: it has no figure, and starts with no currency."""
    first_word = "".join(str(cells[0]).split()[:1])
    return not (any(FIGURE.fullmatch(str(x)) for x in cells) or first_word in CODES.split())


def _columns(table: SmallTable, headings: Rows, settings: CurrencySettings) -> tuple[int, int]:
    """The columns of the codes and of the rates. The last heading is the header."""
    row, headers = headings[-1] if headings else (0, [])
    filled = sorted({k for _, cells in table.rows for k, x in enumerate(cells) if x != ""})
    width = max(len(headers), filled[0] + 2)
    for number, cells in table.rows:
        # An unquoted decimal comma leaves a cell too many.
        if len(filled) < 2 or any(x != "" for x in cells[width:]):
            raise InputError(f"{table.label}, row {number}: {NO_PAIR}")
    if not headers:
        return filled[0], filled[0] + 1
    names = [cell_text(x) for x in headers] + [""] * width
    of_codes = max(filled, key=lambda k: sum(len(x) == 3 and x.isalpha() for x in table.texts(k)))
    figured = [k for k in filled if k != of_codes and any(map(FIGURE.fullmatch, table.texts(k)))]
    named = [k for k in range(width) if fold(names[k]) == fold(settings.column or "rate")]
    of_rates, reporting = [*named, *figured, of_codes + 1][0], settings.reporting
    # A title that names the reporting currency may well say which way round the rates are.
    titled = any(fold(reporting) in fold(str(x)) for _, title in headings[:-1] for x in title)
    others = [f"{names[k][:60]!r}" for k in figured if k != of_rates]
    plain = not (settings.column or titled or others)
    if len(named) == 1 and (plain or settings.inverse is not None):
        return of_codes, of_rates
    beside = f", and the figures under {', '.join(others)} would not be used" if others else ""
    header = names[of_rates]
    raise InputError(
        f"{table.label}, row {row}, column {of_rates + 1}: the rates under {header[:60]!r} "
        f"could be quoted either way round{beside}; under [currencies] set `column = "
        f"{as_toml(header)}`, and `inverse = false` if each is the {reporting} for one "
        f"unit of its currency, or `inverse = true` if it is what one {reporting} buys. Add "
        "`per = 100` if they are all for 100 units"
    )
