"""Parsing a row's raw values.

Plain numbers and ISO dates are read here, and converted from the file's units. How to read any
other spelling is decided by the column as a whole, so there the reader's result is taken.
"""

import re
from collections.abc import Mapping
from datetime import date
from math import prod
from typing import Any, NamedTuple

PER_UNIT = {"months": 12, "cents": 100, "thousands": 0.001, "percent": 100, "monthly": 1 / 12}
CODES = ("product", "basis", "sex", "joint_cover", "currency", "exit_reason")
FLAGS = ("paid_up", "alive", "rider")


class RawValue(NamedTuple):
    """A raw value. If `listed`, the reader parsed it as `meaning`. Plain amounts are not listed."""

    text: str | None
    listed: bool = False
    meaning: str | None = None
    default: bool = False
    fault: str | None = None


def value_of(column: str, raw: RawValue, settings: Mapping[str, Any]) -> Any:
    """A raw value as a code, flag, date or number. `settings` are those of `[portfolio]`."""
    text, meaning = raw.text or "", raw.meaning if raw.listed else raw.text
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
    if not raw.listed or (as_written and re.fullmatch("[0-9]+", text)):
        unit = settings["units"].get(column, "")
        digits = text.replace(".", "").replace(",", ".") if "," in text else text
        number = float(digits) / prod(PER_UNIT.get(word, 1) for word in unit.split())
        if unit == "months" and column.startswith("entry_age"):
            number = (number + 0.5 * (settings["age_rule"] == "nearest_birthday")) // 1
            number += settings["age_rule"] == "next_birthday"
    else:
        number = float(meaning)
    return int(number) if number.is_integer() else number


def is_kept(raw: str | None, kept: list[str]) -> bool:
    """Whether a raw value is one of a filter's values."""
    texts = [text.strip().lower() for text in (raw or "", *kept)]
    ours, *theirs = (t.partition(".")[0] if re.fullmatch(r"\d+\.0+", t) else t for t in texts)
    return ours in theirs
