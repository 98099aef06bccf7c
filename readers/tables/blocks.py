"""A table printed in blocks side by side, each with its own column of ages.

Blocks are recognised by their ages, not by their headers: tables that stand side by side share
their ages, while each block of one table goes on where the one before it stops.
"""

import re
from collections.abc import Mapping, Sequence

from .ages import age_span
from .entries import NumberedRow, at, is_numeric
from .wording import says

LARGEST_SEAM = 5  # blocks this near are joined, so that ages lost between them are reported
CONTINUED = re.compile(
    r"(?<=\D)\.\d$|(?:(?<!\W)\W++)?\b(?:continued|cont|fortsetzung|suite)\b\W*", re.I
)


def age_runs(rows: Sequence[NumberedRow], width: int) -> dict[int, set[int]]:
    """The columns that count up in whole ages, with those ages."""
    runs = {}
    filled = [raw_values for _, raw_values in rows if any(map(is_numeric, raw_values))]
    for column in range(width):
        labels = [raw for row in filled if is_numeric(raw := at(row, column)) or age_span(raw)]
        ages = {span[0] for raw in labels if (span := age_span(raw))}
        steps = sum(age + 1 in ages for age in ages)
        mostly = 10 * sum(map(bool, map(age_span, labels))) >= 8 * len(labels)  # despite a mistype
        if ages and mostly and (2 * steps >= len(ages) or len(labels) == 1):
            runs[column] = ages
    return runs


def chain(runs: Mapping[int, set[int]], column: int) -> list[int]:
    """The columns of ages that continue one another, among them `column`."""
    chains: list[list[int]] = []
    for other, ages in runs.items():
        earlier = (c for c in chains if other > c[-1] + 1 and _continues(runs[c[-1]], ages))
        if linked := next(earlier, None):
            linked.append(other)
        elif len(ages) > 1:
            chains.append([other])
    return next((linked for linked in chains if column in linked), [column])


def places(
    column: int, ages: list[int], headings: list[list[str]]
) -> tuple[dict[int, int], dict[int, int]]:
    """A column's place in each block, with that block's ages: those headed alike, and the rest."""
    offset = column - max((age for age in ages if age <= column), default=ages[0])
    age_columns = {age + offset: age for age in ages if 0 <= age + offset < len(headings)}
    joined = {
        place: age
        for place, age in age_columns.items()
        if _alike(headings[min(place, column)], headings[max(place, column)])
    }
    return joined, {place: age for place, age in age_columns.items() if place not in joined}


def _alike(earlier: Sequence[str], later: Sequence[str]) -> bool:
    """Whether a later block's heading says nothing that an earlier one's does not."""
    first, second = (
        {"".join(CONTINUED.sub("", x).split()) for x in heading if not says("starts_with_age", x)}
        for heading in (earlier, later)
    )
    return second <= first | {""}


def _continues(before: set[int], after: set[int]) -> bool:
    """Whether ages go on from others. The last age of a block may open the next again."""
    seam = {age + step for age in before for step in range(1, LARGEST_SEAM + 1)}
    return len(before & after) <= 1 and bool(seam & (after - before))
