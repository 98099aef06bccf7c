"""A curve's raw values with their places, which every layout gives."""

from collections.abc import Sequence
from typing import NamedTuple

from ..tables.entries import Entry, Figure, Notes, is_blank, read_figures, refuse

POINTS = 10_000


class Points(NamedTuple):
    maturities: list[Entry]
    rates: list[Entry]
    maturity_unit: str | None
    """What the file says of maturities that are bare numbers: "years" or "months"."""
    unit: str | None
    """What the layout proves, "share", or what a heading suggests, "percent"."""


def every_figure(
    entries: Sequence[Entry], what: str, decimal: str | None, notes: Notes
) -> tuple[list[Figure], str | None]:
    """The figures, none of which may be missing, and the unit whose sign they carry."""
    refuse(
        f"{place}: no {what}; fill the cell, or remove the row"
        for place, raw in entries
        if is_blank(raw)
    )
    # No rate or maturity reaches a thousand, so 2,076 needs no question.
    marks = {mark for _, raw in entries if isinstance(raw, str) for mark in ".," if mark in raw}
    decimal = decimal or (marks.pop() if len(marks) == 1 else None)
    figures, sign = read_figures(dict(enumerate(entries)), decimal, notes)
    return list(figures.values()), sign
