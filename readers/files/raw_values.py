"""A raw value: a cell's text, or a number or a date that was stored as one."""

from datetime import date, datetime
from decimal import Decimal
from typing import TypeAlias

from .names import PADDING

RawValue: TypeAlias = str | int | float | date
Rows: TypeAlias = list[tuple[int, list[RawValue]]]
"""Each with its number, as the user sees it."""


def raw_value(value: object) -> RawValue:
    """A cell that was stored with a type. Text is trimmed."""
    if isinstance(value, float):
        return int(value) if value.is_integer() else value
    if isinstance(value, str):
        return value.strip(PADDING)
    if isinstance(value, Decimal):
        return raw_value(float(value))
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime):
        return value.date()
    return value if isinstance(value, int | date) else "" if value is None else str(value)


def cell_text(cell: RawValue) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
