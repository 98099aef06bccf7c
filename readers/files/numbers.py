"""Numbers, whose decimal mark is decided for a whole column."""

import re
from collections.abc import Iterable
from decimal import Decimal

from .conventions import normal, pick

NUMBERS = {
    point: re.compile(
        rf"[+-]?(?=[{point}]?\d)(?:\d*|[1-9]\d{{0,2}}([ '{group}])\d{{3}}(?:\1\d{{3}})*)"
        rf"(?:[{point}]\d*)?(?:[eE][+-]?\d{{1,3}})?",
        re.ASCII,
    )
    for point, group in (".,", ",.")
}


def parse_numbers(
    raw_values: Iterable[str], decimal: str | None = None
) -> tuple[dict[str, Decimal | None], str]:
    """The number in each distinct raw value, None where there is none, and the format in words."""
    cleaned = {raw: normal(raw) for raw in raw_values}
    readings = {
        point: {raw: _number(text, point) for raw, text in cleaned.items()}
        for point in decimal or ".,"
    }
    point = decimal or pick(readings, "decimal")
    values = readings[point]
    if not any(point in raw for raw, value in values.items() if value is not None):
        return values, "no decimal mark"
    return values, "decimal point" if point == "." else "decimal comma"


def _number(text: str, point: str) -> Decimal | None:
    if not (match := NUMBERS[point].fullmatch(text)):
        return None
    if match[1] and match[1] in ".," and "e" in text.lower():  # 1.234E+05 has no thousands
        return None
    value = Decimal(text.replace(match[1] or " ", "").replace(",", "."))
    return value if value.adjusted() < 300 else None
