"""What the distinct cells of one portfolio column mean.

A column has far fewer distinct cells than rows. Reading only those decides its format once, for
all rows, and leaves DuckDB a small table to join.
"""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from ..errors import suggest
from ..files.dates import parse_dates
from ..files.grid import PADDING
from ..files.names import fold
from ..files.numbers import parse_numbers
from ..settings.portfolio import PortfolioSettings
from .columns import COLUMNS

EMPTY = {"", "NA", "NULL", "null", "\\N"}
"""How R and databases write an empty cell."""
FLAGS = {
    **dict.fromkeys(["yes", "y", "true", "t", "1", "1.0"], "true"),
    **dict.fromkeys(["no", "n", "false", "f", "0", "0.0"], "false"),
}
SYNONYMS = {"male": "m", "female": "f", "m": "male", "f": "female"}
FREQUENCIES = {
    **dict.fromkeys(["annual", "annually", "yearly"], "1"),
    **dict.fromkeys(["halfyearly", "semiannual"], "2"),
    "quarterly": "4",
    "monthly": "12",
}


class Meaning(NamedTuple):
    """A cell's value as DuckDB reads it, or else what is wrong with the cell."""

    value: str | None = None
    fault: str | None = None


def interpret(
    name: str,
    cells: Sequence[str | None],
    settings: PortfolioSettings,
    decimal: str | None,
    codes: Mapping[str, Sequence[str]],
) -> tuple[list[Meaning], str]:
    """The meaning of each cell of our column `name`, and the column's format in words."""
    column = COLUMNS[name]
    known = {fold(code): code for code in codes.get(name, ())}
    key = fold if column.kind in ("code", "flag") else str.lower
    mapped = {key(theirs): ours for theirs, ours in settings.values.get(name, {}).items()}
    texts = [(cell or "").strip(PADDING) for cell in cells]
    if mapped:
        texts = [mapped.get(key(text), text) for text in texts]
    if name == "frequency":
        texts = [FREQUENCIES.get(fold(text), text) for text in texts]
    filled = [text for text in texts if text not in EMPTY or fold(text) in known]

    form = ""
    if column.kind == "date":
        dates, form = parse_dates(filled, settings.date_format)
        no_date = Meaning(fault="is not a date; write it as 2025-12-31, or set `date_format`")
        read = {text: Meaning(str(day)) if day else no_date for text, day in dates.items()}
    elif column.kind == "flag":
        no_flag = Meaning(fault="is not yes or no; correct it, or map it under `values`")
        read = {t: Meaning(FLAGS[fold(t)]) if fold(t) in FLAGS else no_flag for t in filled}
    elif column.kind == "code":
        read = {text: _code(name, text, known) for text in filled}
    else:
        numbers, form = parse_numbers(filled, decimal)
        read = {text: _number(name, number) for text, number in numbers.items()}
    empty = Meaning(fault="is empty; fill it in" if column.required else None)
    return [read.get(text, empty) for text in texts], form


def _code(name: str, text: str, known: Mapping[str, str]) -> Meaning:
    if code := known.get(fold(text)):
        return Meaning(code)
    # Only a basis with a table for each sex needs to know the code.
    if name.startswith("sex") and text.isprintable():
        return Meaning(known.get(SYNONYMS.get(fold(text), ""), text))
    return Meaning(fault=f"is unknown; map it under `values`, or {suggest(text, known.values())}")


def _number(name: str, number: Decimal | None) -> Meaning:
    column = COLUMNS[name]
    if number is None:
        return Meaning(fault="is not a number; write digits only, or check `decimal`")
    if column.kind == "whole" and number != number.to_integral_value():
        return Meaning(fault="is not a whole number; round it as your tariff does")
    if name == "frequency" and number not in (1, 2, 4, 12):
        return Meaning(fault="is not a number of payments a year; use 1, 2, 4 or 12")
    if column.kind == "amount" and -column.high < number < 0:
        # The value is kept, so that a quarantined row's sum still shows in the reconciliation.
        return Meaning(f"{number:f}", "is negative; give the sum as zero or more")
    if not column.low <= number <= column.high:
        remedy = "give a single premium as 1" if name == "premium_term" else "correct it"
        return Meaning(fault=f"is outside {column.low:,} to {column.high:,}; {remedy}")
    return Meaning(str(int(number)) if column.kind == "whole" else f"{number:f}")
