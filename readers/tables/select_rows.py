"""A select table with one rate in each row, beside its age and its duration.

The ultimate rates stand in rows marked so, or at the last duration. Or the file follows every life
to the table's last age, and the ultimate rates are those on which all its lives agree.
"""

import re

from ...actuarial.mortality import MortalityTable
from ..errors import InputError
from ..settings.tables import TableSettings
from ..words import means, mentions
from .by_age import AgeColumns
from .column_unit import read_rates
from .entries import Notes, NumberedRow, at, is_blank, is_numeric, without_gaps
from .select_columns import check_title, select_table
from .select_rates import SelectFigures

DURATION = re.compile(r"(\d{1,3})(?:[.,]0+)?")


def duration_column(columns: AgeColumns) -> int | None:
    """The column that counts the policy years of each age from 0 or 1, if there is one."""
    for column in range(len(columns.names)) if columns.repeats_ages else ():
        if means("table.duration", columns.name(column)):
            counted = [int(m[1]) for x in columns.groups(column) if (m := DURATION.fullmatch(x))]
            if min(counted, default=None) in (0, 1):
                return column
    return None


def age_columns(columns: AgeColumns) -> dict[str | None, int]:
    """The columns that are headed as "issue" ages and as "attained" ages."""
    return {
        kind: column
        for column in reversed(range(len(columns.names)))
        for kind in ("issue", "attained")
        if mentions(f"table.{kind}_ages", columns.name(column)) and column in columns.runs
    }


def select_rows_table(
    columns: AgeColumns, durations: int, rates: int, settings: TableSettings, notes: Notes
) -> MortalityTable:
    named = age_columns(columns)
    ages = columns.keys[0]
    if settings.age_column is None:
        ages = named.get(settings.select_ages, ages)
    check_title(columns, ages, settings, notes)
    years, marked = _rows_by_year(columns, durations, rates)
    entries = {
        (age, year): entry
        for year, rows in years.items()
        for age, entry in columns.block(rates, ages, rows).items()
    }
    ultimate_rows = columns.block(rates, named.get("attained", ages), marked)
    period = max(years) + bool(ultimate_rows)
    entries |= {(age, period): entry for age, entry in ultimate_rows.items()}
    notes |= {"age column": columns.title(ages), "column": columns.title(rates)}
    notes["duration column"] = columns.title(durations)
    figures, reading = read_rates(entries, columns, rates, settings, notes)
    ultimate_ages = settings.ultimate_ages
    if settings.select_ages == "attained" or (ultimate_rows and "attained" in named):
        ultimate_ages = "attained"
    elif not ultimate_rows and _reach_one_age(figures):
        period, figures = _with_common_rates(figures, columns.label)
        ultimate_ages = "attained"
    elif not ultimate_rows and ultimate_ages != "issue":
        raise InputError(
            f"{columns.place(durations)}: no row is marked `ultimate`, and the lives end at "
            'different ages; set `ultimate_ages` to "issue" if the last duration holds the '
            "ultimate rates, or else add them"
        )
    elif not ultimate_ages:
        raise InputError(
            f"{ultimate_rows[min(ultimate_rows)].place}: set `ultimate_ages` to "
            f'"attained" if an ultimate rate applies at the age of its row, or to "issue" if it '
            f"applies {period} years later"
        )
    return select_table(figures, period, ultimate_ages, reading)


def _rows_by_year(
    columns: AgeColumns, durations: int, rates: int
) -> tuple[dict[int, list[NumberedRow]], list[NumberedRow]]:
    """The rows with a rate by their policy year from 0, and those that are marked as ultimate."""
    years: dict[int, list[NumberedRow]] = {}
    marked = []
    for row, values in columns.rows:
        text, rate = str(at(values, durations)), at(values, rates)
        if match := DURATION.fullmatch(text):
            years.setdefault(int(match[1]), []).append((row, values))
        elif means("table.ultimate_row", text) or is_blank(text):
            marked += [] if is_blank(rate) else [(row, values)]
        elif is_numeric(rate):
            raise InputError(
                f"{columns.label}, row {row}, column {columns.title(durations)}: {text[:60]!r} is "
                "no duration; give a whole number, or `ultimate`"
            )
    return {duration - min(years): rows for duration, rows in years.items()}, marked


def _reach_one_age(figures: SelectFigures) -> bool:
    """Whether the rates of several issue ages all end at the same attained age."""
    last_ages = {age: age + year for age, year in sorted(figures)}
    return len(last_ages) > 1 and len(set(last_ages.values())) == 1


def _with_common_rates(figures: SelectFigures, label: str) -> tuple[int, SelectFigures]:
    """The select period, and the figures with the ultimate rates by attained age at its end.

    The period ends when every life has the rates of the youngest at the same attained age.
    """
    first = min(figures)[0]
    youngest = {age + year: figure for (age, year), figure in figures.items() if age == first}
    without_gaps(youngest, label)
    common = {age: figure.value for age, figure in youngest.items()}
    differing = [year for (age, year), f in figures.items() if f.value != common.get(age + year)]
    period = 1 + max(differing, default=0)
    select = {key: figure for key, figure in figures.items() if key[1] < period}
    return period, select | {(x, period): f for x, f in youngest.items() if x >= first + period}
