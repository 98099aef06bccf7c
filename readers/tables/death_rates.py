"""From figures in some unit to death rates, and whether those are believable.

A wrong unit is an error of a factor of 1,000 that still gives numbers. Values above 1 expose most
cases. The rest are exposed by human mortality itself: it is below 1‰ only from childhood to middle
age, never above 5% throughout those ages, and far above 1% in old age.
"""

from collections.abc import Mapping
from decimal import Decimal
from itertools import pairwise
from statistics import median

from ...actuarial.mortality import MortalityTable
from ..errors import InputError
from ..settings.tables import Unit
from .entries import Figure, Notes, refuse, warn, without_gaps

DIVISORS = {"qx": 1, "percent": 100, "per-mille": 1000}
LAST_YOUNG_AGE = 55


def aggregate_table(
    figures: Mapping[int, Figure], label: str, unit: Unit, confirmed: bool, notes: Notes
) -> MortalityTable:
    """A closed table. If the user `confirmed` the unit, unusual probabilities are accepted."""
    ordered = without_gaps(figures, label)
    ages = sorted(figures)
    notes["unit"] = unit
    if unit == "lx":
        q = _from_survivors(ordered)
        if ordered[-1].value:
            notes["last survivors"] = f"all {ordered[-1].value:f} at age {ages[-1]} die that year"
    else:
        q = probabilities(ordered, label, unit)
        doubt = _doubt_scaled(q, ages, unit) if unit != "qx" else _doubt_plain(q, ages)
        doubt = doubt or _doubt_padding(q, ages)
        if doubt and not (confirmed and unit == "qx"):
            raise InputError(f"{label}: {doubt}")
        if doubt:
            warn(notes, "these rates are unusual for human lives")
    table = MortalityTable.from_rates(label, ages[0], q)
    unused = q[len(table.q) :]
    if sum(0 < rate < 0.5 for rate in unused) > 5 or (q[0] == 1 and min(q) < 1):
        raise InputError(
            f"{figures[table.last_age].place}: q = 1 ends the table at age {table.last_age}, but "
            f"lower rates go on to age {ages[-1]}; correct the rate, or check `column` and `unit`"
        )
    if q[:2] == [0, 0]:
        warn(notes, f"q is 0 at the first ages, from {ages[0]}")
    if any(0 < rate < 1 for rate in unused):
        warn(notes, f"the rates after the first q = 1, at age {table.last_age}, are not used")
    return table


def probabilities(figures: list[Figure], label: str, unit: Unit) -> list[float]:
    """Rates given as probabilities, percent or per mille, as probabilities."""
    if unit == "lx":
        raise InputError(f'{label}: select rates cannot be read with `unit` "lx"; give rates')
    top = DIVISORS[unit]
    outside = [figure for figure in figures if not 0 <= figure.value <= top]
    faults = [f"{place}: the rate {value:f} is outside 0 to {top}" for place, value in outside]
    if sum(figure.value > top for figure in outside) > min(5, len(figures) / 2):
        raise InputError(
            f"{faults[0]}, as are {len(faults) - 1} more; if these are not {unit}, "
            'set `unit` to "per-mille", "percent" or "lx"'
        )
    refuse(f'{fault}; correct it, or set `unit` (such as "per-mille")' for fault in faults)
    return [float(figure.value / top) for figure in figures]


def _from_survivors(figures: list[Figure]) -> list[float]:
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


def _doubt_plain(q: list[float], ages: list[int]) -> str | None:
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


def _doubt_padding(q: list[float], ages: list[int]) -> str | None:
    """Why zeros at the end may stand for empty cells, and not for lives that cannot die."""
    last = max((index for index, rate in enumerate(q) if rate), default=0)
    if len(q) - last > 3 and q[last] > 0.05 and max(q) < 0.9999:
        return (
            f"the rates fall from {q[last]:g} at age {ages[last]} to 0 and stay there; "
            'remove the zeros, or give probabilities and set `unit` to "qx" if they are meant'
        )
    return None


def _doubt_scaled(q: list[float], ages: list[int], unit: Unit) -> str | None:
    """Why figures may not be in percent or per mille."""
    if max(q) * DIVISORS[unit] <= 1 and (not _young(ages) or median(q) < 2e-5):
        return f'no figure is above 1, so these are probabilities, not {unit}; set `unit` to "qx"'
    if ages[-1] >= 100 and max(q) <= 0.1:
        return f"read as {unit}, no rate up to age {ages[-1]} is above {max(q):g}; check `unit`"
    if _young(ages) and median(q) > 0.05:
        return f"read as {unit}, the rates at these ages are near {median(q):g}; check `unit`"
    return None
