"""A generational table: death rates or survivors by age and calendar year, or by year of birth.

No figure tells the two layouts apart, so the setting `columns_are` or the file's words must.
"""

from collections.abc import Mapping, Sequence
from itertools import dropwhile

import numpy as np

from ...actuarial.mortality import MortalityTable, RatesByYear
from ..errors import InputError
from ..settings.tables import TableSettings, Unit
from ..warning_codes import add_warning, warnings_in
from ..words import mentions
from .death_rates import Reading, aggregate_table, from_survivors, probabilities
from .entries import Figure, Notes, by_year, disagrees, refuse, shortened, span, without_gaps

LAYOUTS = {"calendar_years": "calendar years", "birth_years": "years of birth"}
ASK = (
    'to follow each life through the years, set `columns_are` to "calendar_years" or "birth_years"'
)


def layout_of(texts: Sequence[str], settings: TableSettings, notes: Notes) -> str | None:
    """What the years are, by the setting or else by the file's `texts`, if those agree."""
    stated = {kind: text for kind in LAYOUTS for text in texts if mentions(f"table.{kind}", text)}
    if len(stated) != 1:
        return settings.columns_are
    ((kind, text),) = stated.items()
    if settings.columns_are not in (None, kind):
        disagrees(
            notes,
            f"{shortened(text, 100)!r} speaks of {LAYOUTS[kind]}, but the years are read as "
            f"{LAYOUTS[settings.columns_are or kind]}; check `columns_are`",
        )
    return settings.columns_are or kind


def generational_table(
    figures: Mapping[tuple[int, int], Figure], layout: str, reading: Reading
) -> MortalityTable:
    """The figures are by age and year."""
    label, unit, _, notes = reading
    years = by_year(figures, label)
    last_age, first_year = max(age for age, _ in figures), min(years)
    given = np.full((last_age + 1, len(years)), np.nan)
    for year, column in years.items():
        first, q = _rates(column, f"{label}, year {year}", unit, last_age)
        given[first : first + len(q), year - first_year] = q
    given[np.logical_or.accumulate(given == 1)] = 1  # nobody outlives a certain death

    # The fullest year shows whether these are human death rates in this unit.
    known, notes_of_one = ~np.isnan(given), Notes()
    if not known.any():
        raise InputError(f"{label}: holds only zeros; check the file")
    fullest = years[first_year + int(np.argmax(np.sum(given < 1, axis=0)))]
    ages = [age for age, figure in fullest.items() if figure.value]
    kept = {age: fullest[age] for age in range(ages[0], ages[-1] + 1)}
    aggregate_table(kept, reading._replace(notes=notes_of_one))
    for warning in warnings_in(notes_of_one):
        add_warning(notes, warning)

    covered = np.flatnonzero(known.any(axis=1))
    given = given[covered[0] : covered[-1] + 1]
    runs = np.sum(np.diff(~np.isnan(given) * 1, prepend=0) == 1, axis=1)
    refuse(
        f"{label}: the years with a rate for age {age} have a gap; give a rate for every year "
        "from the first to the last"
        for age in covered[0] + np.flatnonzero(runs != 1)
    )
    table = MortalityTable.from_years(
        label, RatesByYear(given, int(covered[0]), first_year, layout == "birth_years")
    )
    notes |= {"unit": unit, "years": f"{LAYOUTS[layout]} {span(years)}"}
    notes["beyond them"] = "each age has the rate of the nearest year that gives one"
    return table


def _rates(
    column: Mapping[int, Figure], label: str, unit: Unit, last: int
) -> tuple[int, list[float]]:
    """One year's first age and rates. Zeros at its start, or rates of 0 at its end, are padding."""
    ordered = list(dropwhile(lambda figure: not figure.value, without_gaps(column, label)))
    first = max(column) + 1 - len(ordered)
    if unit != "lx":
        while ordered and not ordered[-1].value:
            ordered.pop()
        return first, probabilities(ordered, label, unit) if ordered else []
    q = from_survivors(ordered) if ordered else []
    # Many survivors above blank cells show where the publication stops, and not where life does.
    cut_off = q and max(column) < last and ordered[-1].value > ordered[0].value / 1000
    return first, q[:-1] if cut_off else q
