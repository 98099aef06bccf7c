"""Select rates, and which age their rows stand for.

A row for age x usually holds q[x], q[x]+1, …: the path of one life. Some British tables list
q[x], q[x−1]+1, … instead, all at the attained age x, under the very same axes. And a few files
list the ultimate rate that follows issue age x under x. Each misreading gives believable
numbers, so the evidence for the reading is recorded.
"""

import re
from collections import defaultdict
from dataclasses import replace
from decimal import Decimal
from statistics import median
from typing import TypeAlias

import numpy as np

from ...actuarial.mortality import MortalityTable
from .. import limits
from ..errors import InputError
from ..settings.tables import TableSettings
from .death_rates import Reading, aggregate_table, probabilities
from .entries import Figure, without_gaps

SelectFigures: TypeAlias = dict[tuple[int, int], Figure]
"""By the age of the row, and the policy year from 0."""

ATTAINED_NOTATION = re.compile(r"\[\s*x\s*[-–−]\s*t\s*\]")
# Nothing in AM92's file tells its layout, so it is known by its rates q[50] and q[49]+1.
AM92 = {(50, 0): Decimal("0.001971"), (50, 1): Decimal("0.002434")}
LARGEST_STEP = 3  # from the last select rate to the next ultimate one; real tables stay below 2


def select_and_ultimate(
    ultimate: dict[int, Figure], select: SelectFigures, reading: Reading, description: str = ""
) -> MortalityTable:
    table = aggregate_table(_attained_ultimate(ultimate, select, reading), reading)
    if reading.settings.select:
        return _with_selection(table, select, reading, description)
    reading.notes["select period"] = "none: ultimate rates only"
    return table


def _attained_ultimate(
    ultimate: dict[int, Figure], select: SelectFigures, reading: Reading
) -> dict[int, Figure]:
    """The ultimate figures by attained age. Asks if they do not continue the select rates."""
    label, _, settings, notes = reading
    period = 1 + max(year for _, year in select)
    if settings.ultimate_ages == "issue":
        notes["ultimate rows"] = f"by issue age: attained age is {period} years more"
        return {age + period: figure for age, figure in ultimate.items()}
    steps = [
        ultimate[age + period].value / figure.value
        for (age, year), figure in select.items()
        if year == period - 1 and figure.value and age + period in ultimate
    ]
    settled = settings.ultimate_ages or _by_attained_age(select, "", settings)
    if steps and not settled and not 1 / LARGEST_STEP < median(steps) < LARGEST_STEP:
        raise InputError(
            f"{label}: the ultimate rates are {median(steps):.2g} times the select rates of the "
            'year before; if they are listed by issue age, set `ultimate_ages` to "issue", and '
            'otherwise to "attained"'
        )
    return ultimate


def _with_selection(
    table: MortalityTable, figures: SelectFigures, reading: Reading, description: str
) -> MortalityTable:
    """An ultimate table with select rates before it."""
    label, unit, settings, notes = reading
    evidence = _by_attained_age(figures, description, settings)
    notes["select rows"] = f"by attained age ({evidence})" if evidence else "by issue age"
    if evidence:
        figures = {(age - year, year): figure for (age, year), figure in figures.items()}
    paths: dict[int, dict[int, Figure]] = defaultdict(dict)
    for (age, year), figure in figures.items():
        paths[age][year + 1] = figure
    entering = {age: path[1] for age, path in paths.items() if 1 in path and age <= table.last_age}
    period = max(map(max, paths.values()))
    if not entering or period > limits.AGE:
        raise InputError(f"{label}: the select rates lack a first year or an end; check the file")
    try:
        without_gaps(entering, label, "issue age")
    except InputError as error:
        raise InputError(*(f"{f}, or set `select` to false" for f in error.faults)) from None
    select = np.full((len(entering), period), np.nan)
    for row, age in zip(select, sorted(entering), strict=True):
        rates = probabilities(without_gaps(paths[age], label, "duration"), label, unit)
        row[: len(rates)] = rates
    table = replace(table, select=select, select_first_age=min(entering))
    if not table.horizon.any():
        raise InputError(f"{label}: no row of select rates reaches the ultimate rates; check both")
    notes["select period"] = "1 year" if period == 1 else f"{period} years"
    return table


def _by_attained_age(figures: SelectFigures, description: str, settings: TableSettings) -> str:
    """The evidence that rows are attained ages; empty if they are issue ages."""
    if settings.select_ages:
        return "as set" if settings.select_ages == "attained" else ""
    if ATTAINED_NOTATION.search(description):
        return "the file gives q[x−t]+t"
    if all(key in figures and figures[key].value == rate for key, rate in AM92.items()):
        return "these are the rates of AM92"
    last_ages: dict[int, int] = defaultdict(int)
    for age, year in figures:
        last_ages[year] = max(age, last_ages[year])
    if len(last_ages) > 1 and len({age - year for year, age in last_ages.items()}) == 1:
        return "each duration ends one age later"
    return ""
