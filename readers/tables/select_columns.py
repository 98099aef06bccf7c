"""A select table in plain columns: one for each duration, and the last for the ultimate rates.

In a row by issue age the ultimate rate ends that life's path, so it belongs to a later age. Some
tables print that age in a column of its own, which may go on below the select rates.
"""

import re

from ...actuarial.mortality import MortalityTable
from ..errors import InputError
from ..files.grid import fold
from ..settings.tables import TableSettings
from ..words import mentions
from .column_layout import Columns
from .column_unit import in_unit
from .entries import Figure, Notes, read_figures, shortened, warn
from .select_rates import SelectFigures, select_and_ultimate

DURATION = re.compile(r"(?<!\d)(\d{1,2})\D*$")
ULTIMATE = re.compile(r"[uú]lt|endg|schluss|q\(?x\)?$")
NOTATION = {"attained": re.compile(r"\[x\d+\]"), "issue": re.compile(r"\[x\]\+\d")}  # once folded


def select_columns_table(columns: Columns, settings: TableSettings, notes: Notes) -> MortalityTable:
    label = columns.label
    filtered = [columns.find(name, "filter") for name in settings.filter]
    ages = sorted(
        {*columns.header.age_columns, *(c for c, run in columns.runs.items() if run - {0, 1})}
    )
    rates = [column for column in columns.with_figures() if column not in ages + filtered]
    if not are_durations(columns, rates):
        raise InputError(
            f"{label}: with `select_ages` the columns must be the durations from 0 or 1, in order, "
            f"and then the ultimate rates, but they are: {columns.choices(rates)}; head them so, "
            "or remove `select_ages`"
        )
    _check_notation(columns, rates, settings)
    _check_title(columns, settings, notes)
    named = [age for age in columns.header.age_columns if age < rates[0]]
    row_ages = (named or [age for age in ages if age < rates[0]] or ages)[-1]
    later_ages = next((age for age in ages if age > max(rates[0], row_ages)), None)
    period = len(rates) - 1
    entries = {
        (age, year): entry
        for year, column in enumerate(rates)
        for age, entry in columns.entries(
            column, age_column=later_ages if year == period and later_ages else row_ages
        ).items()
    }
    notes["age column"] = columns.title(row_ages)
    notes["column"] = f"{columns.title(rates[0])} to {columns.title(rates[-1])}, the ultimate rates"
    figures, sign = read_figures(entries, settings.decimal, notes)
    figures, unit = in_unit(figures, sign, columns, rates[0], settings.unit, notes)
    ultimate = {age: figure for (age, year), figure in figures.items() if year == period}
    # A select rate of 0 is padding, and no life can enter where its path then lacks a rate.
    select = {key: figure for key, figure in figures.items() if key[1] < period and figure.value}
    if {year for _, year in select} != set(range(period)):
        raise InputError(f"{label}: a duration has only zeros; give its rates, or remove it")
    if later_ages:
        notes["ultimate rows"] = f"by the ages in column {columns.title(later_ages)}"
        settings = settings.model_copy(update={"ultimate_ages": "attained"})
    elif not settings.ultimate_ages:
        if settings.select_ages == "issue":
            _check_path_ends(columns, rates[-1], select, ultimate)
        settings = settings.model_copy(update={"ultimate_ages": settings.select_ages})
    return select_and_ultimate(ultimate, select, "", label, unit, settings, notes)


def are_durations(columns: Columns, rates: list[int]) -> bool:
    """Whether headers count up from 0 or 1, except a first `q[x]` and a last `ultimate`."""
    headers = [_header(columns, column) for column in rates]
    if len(rates) < 2 or not any(headers):
        return len(rates) > 1
    first, *numbers, last = (int(m[1]) if (m := DURATION.search(h)) else None for h in headers)
    start = first or 0
    counted = start < 2 and numbers == list(range(start + 1, start + 1 + len(numbers)))
    follows = last is not None and last - start - len(numbers) in (0, 1)
    return counted and headers[0] != headers[-1] and (follows or bool(ULTIMATE.search(headers[-1])))


def _header(columns: Columns, column: int) -> str:
    return fold("".join(columns.header.names[column][-1:])).removesuffix(".0")


def _check_notation(columns: Columns, rates: list[int], settings: TableSettings) -> None:
    for ages, notation in NOTATION.items():
        marked = [column for column in rates if notation.search(_header(columns, column))]
        if marked and ages != settings.select_ages:
            raise InputError(
                f"{columns.label}, column {columns.title(marked[0])}: by its header the rows are "
                f'{ages} ages; set `select_ages` to "{ages}"'
            )


def _check_title(columns: Columns, settings: TableSettings, notes: Notes) -> None:
    texts = [*columns.header.titles, *columns.header.headings[columns.header.age_columns[0]]]
    stated = {ages: t for ages in NOTATION for t in texts if mentions(f"table.{ages}_ages", t)}
    for ages, text in stated.items() if settings.select_ages not in stated else ():
        warn(
            notes,
            "table-layout-disagrees",
            f"by {shortened(text, 100)!r} the rows are {ages} ages, but they are read as "
            f'{settings.select_ages} ages; set `select_ages` to "{ages}" unless the title is wrong',
        )


def _check_path_ends(
    columns: Columns, column: int, select: SelectFigures, ultimate: dict[int, Figure]
) -> None:
    """Ask if the last column does not look like the next year of its row's life."""
    last = max(year for _, year in select)
    rises = [
        ultimate[x].value > f.value for (x, t), f in select.items() if t == last and x in ultimate
    ]
    if 2 * sum(rises) < len(rises) or re.search(r"q\(?x\)?(?![+\d])", _header(columns, column)):
        raise InputError(
            f"{columns.label}, column {columns.title(column)}: these may be the ultimate rates at "
            'the age of the row; set `ultimate_ages` to "attained" if so, or to "issue" if they '
            f"apply {last + 1} years later"
        )
