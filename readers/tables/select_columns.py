"""A select table with a column for each duration, and the last for the ultimate rates.

In a row by issue age the ultimate rate ends that life's path, so it belongs to a later age. Some
tables print that age in a column of its own, which may go on below the select rates.
"""

import re

from ...actuarial.mortality import MortalityTable
from ..errors import InputError
from ..files.names import fold
from ..settings.tables import TableSettings
from ..words import mentions
from .by_age import AgeColumns
from .column_unit import read_rates
from .death_rates import Reading
from .entries import Notes, disagrees, shortened
from .select_rates import SelectFigures, select_and_ultimate

DURATION = re.compile(r"(?<!\d)(\d{1,2})\D*$")
NOTATION = {"attained": re.compile(r"\[x\d+\]"), "issue": re.compile(r"\[x\]\+\d")}  # once folded


def select_columns_table(
    columns: AgeColumns, settings: TableSettings, notes: Notes
) -> MortalityTable:
    counting = [c for c, run in columns.runs.items() if run - {0, 1} and not columns.is_stray(c)]
    ages = sorted({*columns.keys, *counting})
    filtered = [columns.find(name, "filter", notes) for name in settings.filter]
    rates = columns.with_figures(without=ages + filtered)
    if not are_durations(columns, rates):
        raise InputError(
            f"{columns.label}: with `select_ages` the columns must be the durations from 0 or 1, "
            f"in order, and then the ultimate rates, but they are: {columns.choices(rates)}; head "
            "them so, or give a column `duration` that counts from 0 or 1, or remove `select_ages`"
        )
    _check_notation(columns, rates, settings)
    check_title(columns, columns.keys[0], settings, notes)
    named = [age for age in columns.keys if age < rates[0]]
    row_ages = (named or [age for age in ages if age < rates[0]] or ages)[-1]
    later_ages = next((age for age in ages if age > max(rates[0], row_ages)), None)
    period = len(rates) - 1
    age_columns = [row_ages] * period + [later_ages or row_ages]
    entries = {
        (age, year): entry
        for year, column in enumerate(rates)
        for age, entry in columns.block(column, age_columns[year], columns.rows).items()
    }
    notes["age column"] = columns.title(row_ages)
    notes["column"] = f"{columns.title(rates[0])} to {columns.title(rates[-1])}, the ultimate rates"
    figures, reading = read_rates(entries, columns, rates[0], settings, notes)
    if later_ages:
        notes["ultimate rows"] = f"by the ages in column {columns.title(later_ages)}"
    elif not settings.ultimate_ages and settings.select_ages == "issue":
        _check_path_ends(columns, rates[-1], figures, period)
    ultimate_ages = "attained" if later_ages else settings.ultimate_ages or settings.select_ages
    return select_table(figures, period, ultimate_ages, reading)


def select_table(
    figures: SelectFigures, period: int, ultimate_ages: str | None, reading: Reading
) -> MortalityTable:
    """The figures at the duration `period` are the ultimate rates, by `ultimate_ages`."""
    # A select rate of 0 is padding, and no life can enter where its path then lacks a rate.
    select = {key: figure for key, figure in figures.items() if key[1] < period and figure.value}
    if not select or {year for _, year in select} != set(range(period)):
        raise InputError(f"{reading.label}: a duration has only zeros or blanks; give its rates")
    ultimate = {age: figure for (age, year), figure in figures.items() if year == period}
    settings = reading.settings.model_copy(update={"ultimate_ages": ultimate_ages})
    return select_and_ultimate(ultimate, select, reading._replace(settings=settings))


def are_durations(columns: AgeColumns, rates: list[int]) -> bool:
    """Whether headers count up from 0 or 1, except a first `q[x]` and a last `ultimate`."""
    headers = [_header(columns, column) for column in rates]
    if len(rates) < 2 or not any(headers):
        return len(rates) > 1
    first, *numbers, last = (int(m[1]) if (m := DURATION.search(h)) else None for h in headers)
    start = first or 0
    counted = start < 2 and numbers == list(range(start + 1, start + 1 + len(numbers)))
    follows = last is not None and last - start - len(numbers) in (0, 1)
    closed = follows or mentions("table.ultimate", headers[-1])
    return counted and closed and headers[0] != headers[-1]


def check_title(columns: AgeColumns, ages: int, settings: TableSettings, notes: Notes) -> None:
    """Warn if the titles, or the heading of the column `ages`, name only the other kind of age."""
    texts = [*columns.titles, *columns.headings[ages]]
    stated = {kind: t for kind in NOTATION for t in texts if mentions(f"table.{kind}_ages", t)}
    if stated and settings.select_ages not in stated:
        kind, text = stated.popitem()
        disagrees(
            notes,
            f"by {shortened(text, 100)!r} the rows are {kind} ages, but they are read as "
            f'{settings.select_ages} ages; set `select_ages` to "{kind}" unless the title is wrong',
        )


def _header(columns: AgeColumns, column: int) -> str:
    return fold("".join(columns.names[column][-1:])).removesuffix(".0")


def _check_notation(columns: AgeColumns, rates: list[int], settings: TableSettings) -> None:
    for ages, notation in NOTATION.items():
        marked = [column for column in rates if notation.search(_header(columns, column))]
        if marked and ages != settings.select_ages:
            raise InputError(
                f"{columns.place(marked[0])}: by its header the rows are {ages} ages; "
                f'set `select_ages` to "{ages}"'
            )


def _check_path_ends(columns: AgeColumns, column: int, figures: SelectFigures, period: int) -> None:
    """Ask if the last column does not look like the next year of its row's life."""
    rises = [
        figures[age, period].value > figure.value
        for (age, year), figure in figures.items()
        if year == period - 1 and figure.value and (age, period) in figures
    ]
    if 2 * sum(rises) < len(rises) or re.search(r"q\(?x\)?(?![+\d])", _header(columns, column)):
        raise InputError(
            f"{columns.place(column)}: these may be the ultimate rates at the age of the row; set "
            f'`ultimate_ages` to "attained" if so, or to "issue" if they apply {period} years later'
        )
