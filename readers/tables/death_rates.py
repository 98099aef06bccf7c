"""From figures in some unit to death rates, and whether those are believable.

A wrong unit is an error of a factor of 1,000 that still gives numbers. Values above 1 expose most
cases. The rest are exposed by human mortality itself: it is below 1‰ only from childhood to middle
age, never above 5% throughout those ages, and far above 1% in old age. And unlike trends,
deaths or expectations of life, it rises throughout adult life.
"""

from collections.abc import Mapping
from decimal import Decimal
from itertools import pairwise, takewhile
from statistics import median
from typing import NamedTuple

from ...actuarial.mortality import MortalityTable
from ..errors import InputError
from ..settings.tables import TableSettings, Unit
from .entries import DIVISORS, Figure, Notes, refuse, span, warn, without_gaps

RISING_AGES = range(35, 91)  # past the accidents of youth, and before data become sparse
LARGEST_CENTRAL_RATE = 12  # the last life of an age dies after a month
LAST_YOUNG_AGE = 55


class Reading(NamedTuple):
    """How a table's figures are to be read, and the notes that record it."""

    label: str
    unit: Unit
    settings: TableSettings
    notes: Notes


def aggregate_table(figures: Mapping[int, Figure], reading: Reading) -> MortalityTable:
    """A closed table. Unusual probabilities are accepted if the setting `unit` confirms them."""
    label, unit, settings, notes = reading
    confirmed = settings.unit == "qx"
    ordered = without_gaps(figures, label)
    ages = sorted(figures)
    notes["unit"] = unit
    if unit == "lx":
        if uncovered := next((k for k, figure in enumerate(ordered) if figure.value), 0):
            notes["not covered"] = f"ages {span(ages[:uncovered])}, which have zeros for survivors"
        ordered, ages = ordered[uncovered:], ages[uncovered:]
        q = from_survivors(ordered)
        if ordered[-1].value:
            notes["last survivors"] = f"all {ordered[-1].value:f} at age {ages[-1]} die that year"
    else:
        q = _without_padding(probabilities(ordered, label, unit), ages, confirmed, notes)
        ages = ages[: len(q)]
        if unit in ("qx", "mx"):
            objection = _why_not_probabilities(q, ages) or _why_not_mortality(q, ages)
        else:
            objection = _why_not_mortality(q, ages) or _why_not_scaled(q, ages, unit)
        if objection and not confirmed:
            raise InputError(f"{label}: {objection}")
        if objection:
            warn(notes, "table-unusual-rates", "these rates are unusual for human lives")
    table = MortalityTable.from_rates(label, ages[0], q)
    unused = q[len(table.q) :]
    if sum(0 < rate < 0.5 for rate in unused) > 5 or (q[0] == 1 and min(q) < 1):
        raise InputError(
            f"{figures[table.last_age].place}: q = 1 ends the table at age {table.last_age}, but "
            f"lower rates go on to age {ages[-1]}; correct the rate, or check `column` and `unit`"
        )
    if q[:2] == [0, 0]:
        warn(notes, "table-unusual-rates", f"q is 0 at the first ages, from {ages[0]}")
    if any(0 < rate < 1 for rate in unused):
        notes["not used"] = f"the rates after the first q = 1, at age {table.last_age}"
    return table


def probabilities(figures: list[Figure], label: str, unit: Unit) -> list[float]:
    """Rates in any unit as probabilities."""
    if unit == "lx":
        raise InputError(f'{label}: select rates cannot be read with `unit` "lx"; give rates')
    if unit == "mx":
        return _from_central(figures)
    top = DIVISORS[unit]
    outside = [figure for figure in figures if not 0 <= figure.value <= top]
    faults = [f"{place}: the rate {value:f} is outside 0 to {top}" for place, value in outside]
    if sum(figure.value > top for figure in outside) > min(5, len(figures) / 2):
        raise InputError(
            f"{faults[0]}, as are {len(faults) - 1} more; if these are not {unit}, "
            'set `unit` to "per-mille", "percent", "per-100000" or "lx"'
        )
    refuse(f'{fault}; correct it, or set `unit` (such as "per-mille")' for fault in faults)
    return [float(figure.value / top) for figure in figures]


def _from_central(figures: list[Figure]) -> list[float]:
    """With deaths spread evenly over the year, q = m / (1 + m/2), which is 1 at m = 2."""
    top = LARGEST_CENTRAL_RATE if median(figure.value for figure in figures) < 1 else 2
    refuse(
        f"{place}: the central rate {value:f} is outside 0 to {top}; correct it, or name the "
        'scale in the header, as in "mx per 1000"'
        for place, value in figures
        if not 0 <= value <= top
    )
    return [min(float(m / (1 + m / 2)), 1) for _, m in figures]


def _without_padding(q: list[float], ages: list[int], confirmed: bool, notes: Notes) -> list[float]:
    """The rates without final zeros that stand for empty cells: the very old cannot be immortal."""
    end = 1 + max((index for index, rate in enumerate(q) if rate), default=len(q))
    if end >= len(q) or max(q) >= 0.9999 or (q[end - 1] <= 0.05 and ages[end] < 80):
        return q
    erratic = any(later < now / 2 for now, later in pairwise(q[max(end - 10, 0) : end]))
    if erratic and len(q) - end <= 2:  # raw data of a few lives, of whom none died
        return q
    if confirmed and len(q) - end > 2:
        warn(
            notes,
            "table-unusual-rates",
            f"q is 0 from age {ages[end]}; if these zeros are padding, remove `unit`",
        )
        return q
    notes["zeros left out"] = f"the 0 at age {span(ages[end:])} is taken for padding"
    return q[:end]


def from_survivors(figures: list[Figure]) -> list[float]:
    refuse(
        f"{place}: {value:f} survivors; correct the cell" for place, value in figures if value < 0
    )
    refuse(
        f"{later.place}: survivors rise from {now.value:f} to {later.value:f}; "
        "correct the cell, or check `unit` and `decimal`"
        for now, later in pairwise(figures)
        if later.value > now.value
    )
    alive = [figure.value for figure in figures if figure.value]
    if not alive:
        raise InputError(f"{figures[0].place}: no survivors at the first age; check `column`")
    return [float((now - later) / now) for now, later in pairwise([*alive, Decimal(0)])]


def _young(ages: list[int]) -> bool:
    return ages[0] > 0 and ages[-1] <= LAST_YOUNG_AGE


def _why_not_probabilities(q: list[float], ages: list[int]) -> str | None:
    """Why figures from 0 to 1 may not be probabilities of death."""
    remedy = 'if they are probabilities of death all the same, set `unit` to "qx"'
    open_rates = [rate for rate in q if rate < 1]
    if len(q) >= 10 and q[0] > 0.9 and median(q) < 1 and median(q[:5]) > median(q[-5:]):
        return f'figures that fall from {q[0]:g} look like px, or like `unit` "lx"; {remedy}'
    if _young(ages) and median(q) > 0.05 and (q[-1] < 1 or len(q) >= 10):
        return f'rates near {median(q):g} at these ages look like `unit` "per-mille"; {remedy}'
    if ages[-1] >= 80 and len(set(open_rates)) > 1 and max(open_rates) < 0.002:
        return f"no rate up to age {ages[-1]} reaches 0.002, as if divided by 1,000; {remedy}"
    return None


def _why_not_mortality(q: list[float], ages: list[int]) -> str | None:
    """Why figures may be something other than mortality. Medians of five ages smooth raw data."""
    adult = [(age, rate) for age, rate in zip(ages, q, strict=True) if age in RISING_AGES]
    adult = list(takewhile(lambda pair: pair[1] < 1, adult))
    levels = [median(rate for _, rate in adult[n : n + 5]) for n in range(len(adult) - 4)]
    steadily = len(levels) > 5 and levels == sorted(levels, reverse=True) != levels[::-1]
    if not steadily and not (levels and levels[-1] < max(levels) / 2):
        return None
    return (
        f"the figures fall with age, from {max(levels):.3g} to {levels[-1]:.3g} near age "
        f"{adult[-1][0]}, as a trend does but mortality does not; check `column`, or give "
        'probabilities and set `unit` to "qx" if they are meant'
    )


def _why_not_scaled(q: list[float], ages: list[int], unit: Unit) -> str | None:
    """Why figures may not be in percent, per mille or per 100,000."""
    if max(q) * DIVISORS[unit] <= 1 and (not _young(ages) or median(q) < 2e-5):
        return f'no figure is above 1, so these are probabilities, not {unit}; set `unit` to "qx"'
    if ages[-1] >= 100 and max(q) <= 0.1:
        return f"read as {unit}, no rate up to age {ages[-1]} is above {max(q):g}; check `unit`"
    lowest = 0.001 * 1.11 ** (min(ages[-1], 100) - 60)  # half of the lowest national rates
    if unit == "per-100000" and ages[-1] >= 30 and max(q[-3:]) < lowest:
        return f"read as {unit}, the rate at age {ages[-1]} is only {q[-1]:g}; check `unit`"
    if _young(ages) and median(q) > 0.05:
        return f"read as {unit}, the rates at these ages are near {median(q):g}; check `unit`"
    return None
