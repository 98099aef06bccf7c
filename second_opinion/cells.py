"""A row's cells as values.

Plain numbers and ISO dates are read here, and converted from the file's units. How to read any
other spelling is decided by the column as a whole, so there the reader's finding is taken.
"""

import re
from collections.abc import Mapping
from datetime import date
from typing import Any, NamedTuple

PER_UNIT = {"months": 12, "cents": 100, "thousands": 0.001}
CODES = ("product", "basis", "sex", "joint_cover")
FLAGS = ("paid_up", "alive")


class Cell(NamedTuple):
    """`meaning` is the reader's finding. It leaves plain amounts and durations un`listed`."""

    text: str | None
    listed: bool = False
    meaning: str | None = None
    default: bool = False


def value_of(column: str, cell: Cell, settings: Mapping[str, Any]) -> Any:
    """`settings` are those of `[portfolio]`."""
    text, meaning = cell.text or "", cell.meaning if cell.listed else cell.text
    if meaning is None or column.startswith(CODES):
        return meaning
    if column.startswith(FLAGS):
        return meaning == "true"
    as_written = column not in settings["values"]
    if "date" in column.split("_"):
        plain = (
            as_written and not settings["date_format"] and re.fullmatch(r"\d{4}-\d\d-\d\d", text)
        )
        return date.fromisoformat(text if plain else meaning)
    if not cell.listed or (as_written and re.fullmatch("[0-9]+", text)):
        unit = settings["units"].get(column)
        digits = text.replace(".", "").replace(",", ".") if "," in text else text
        number = float(digits) / PER_UNIT.get(unit, 1)
        if unit == "months" and column.startswith("entry_age"):
            number = (number + 0.5 * (settings["age_rule"] == "nearest_birthday")) // 1
    else:
        number = float(meaning)
    return int(number) if number.is_integer() else number


def is_kept(cell: str | None, kept: list[str]) -> bool:
    """Whether a cell is one of a filter's values."""
    texts = [text.strip().lower() for text in (cell or "", *kept)]
    ours, *theirs = (t.partition(".")[0] if re.fullmatch(r"\d+\.0+", t) else t for t in texts)
    return ours in theirs
