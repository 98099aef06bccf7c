"""A table with a row for each year and a column for each age, turned so that its ages run down."""

from dataclasses import replace
from itertools import pairwise

from .. import limits
from ..files.grid import Grid
from ..files.raw_values import RawValue
from .ages import age_span
from .entries import YEAR, at

FEWEST_AGES = 30
"""Fewer numbers in a row may be the durations of a select table."""


def turned(grid: Grid) -> Grid | None:
    """None unless consecutive ages stand above rows that start with a year.

    A row of the result has the number of the file's column. Titles and remarks stay as they are.
    """
    for top, ((_, header), (_, below)) in enumerate(pairwise(grid.rows[: limits.HEADER_WITHIN])):
        if YEAR.fullmatch(str(below[0])) and _are_ages(header[1:]):
            body = [
                values for _, values in grid.rows[top + 1 :] if any(x != "" for x in values[1:])
            ]
            texts = [header[:1]] + [x for _, x in grid.rows[top + 1 :] if not any(x[1:])]
            titles = [*grid.rows[:top], *((0, text) for text in texts if text[0] != "")]
            columns = [
                (k + 1, [at(header, k) if k else "age", *(at(values, k) for values in body)])
                for k in range(max(map(len, [header, *body])))
            ]
            return replace(grid, rows=titles + [c for c in columns if any(x != "" for x in c[1])])
    return None


def _are_ages(values: list[RawValue]) -> bool:
    spans = [age_span(raw) for raw in values if raw != ""]
    ages = [span.start for span in spans if span]
    return FEWEST_AGES <= len(ages) == len(spans) and all(b == a + 1 for a, b in pairwise(ages))
