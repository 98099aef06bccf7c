"""The mortality table in a text file or a sheet: its layout, and which column holds it.

A column is taken without being asked for only if it is the one column of death rates, or else of
survivors, or else of figures at all. Another column that could be meant then raises a question.
"""

from statistics import median

from ...actuarial.mortality import MortalityTable
from ..errors import InputError
from ..questions import ask
from ..settings.tables import TableSettings
from .by_age import AgeColumns
from .column_unit import read_rates
from .death_rates import Reading, aggregate_table
from .entries import DIVISORS, Notes, read_figures, span
from .generations import ASK, generational_table, layout_of
from .select_columns import are_durations, select_columns_table
from .select_rows import age_columns, duration_column, select_rows_table
from .wording import Quantity, column_quantities
from .year_layout import long_entries, wide_entries, year_column, years_across

NO_PROBABILITIES = {"mx", "lx", "lived", "other"}


def columns_table(columns: AgeColumns, settings: TableSettings, notes: Notes) -> MortalityTable:
    durations = duration_column(columns)
    if settings.select_ages and durations is not None:
        others = columns.with_figures(without=[durations, *age_columns(columns).values()])
        rates = _column(columns, others, settings, notes)
        return select_rows_table(columns, durations, rates, settings, notes)
    if settings.select_ages and settings.column is None:
        return select_columns_table(columns, settings, notes)
    if table := _by_year(columns, settings, notes):
        return table
    if durations is not None:
        raise InputError(
            f"{columns.place(durations)}: these are the durations of a select table; set "
            '`select_ages` to "issue" or "attained", whichever its ages are'
        )
    return _one_column(columns, settings, notes)


def _one_column(columns: AgeColumns, settings: TableSettings, notes: Notes) -> MortalityTable:
    candidates = columns.with_figures()
    column = _column(columns, candidates, settings, notes)
    entries = columns.entries(column)
    columns.record(column, notes)
    figures, reading = read_rates(entries, columns, column, settings, notes)
    if figures and len(figures) < len(entries):
        notes["blank ages"] = f"{span(entries)} are listed, but only {span(figures)} have a figure"
    table = aggregate_table(figures, reading._replace(label=columns.place(column)))
    quantities = column_quantities(columns.names)
    rivals = [
        columns.title(other)
        for other in candidates
        if settings.column is None
        and other != column
        and quantities[other] not in NO_PROBABILITIES
        and _is_rival(columns, other, table, reading)
    ]
    if rivals:
        ask(
            notes,
            f"{columns.place(column)}: {' and '.join(rivals[:5])} could hold the death rates too; "
            f"set `column = {column + 1}` for this column, or give the position of the other",
        )
    return table


def _by_year(columns: AgeColumns, settings: TableSettings, notes: Notes) -> MortalityTable | None:
    """The generational table, if the rows and columns that are left have several years."""
    years = year_column(columns, settings.columns_are)
    if across := years_across(columns, settings.column):
        column = named = min(across.values())
        one_year = f"set `column` to one of: {columns.choices(across.values())}"
    elif years is not None and len(columns.groups(years)) > 1 and columns.repeats_ages:
        column, named = _column(columns, columns.with_figures([years]), settings, notes), years
        one_year = columns.filter_hint
    elif settings.columns_are:
        raise InputError(
            f"{columns.label}: `columns_are` needs a column for each year, or a column headed "
            "`year` with several; remove it, or any `column` or `filter` that picks one year"
        )
    else:
        return None
    texts = [*columns.titles, notes.get("sheet", "")]
    texts += columns.headings[columns.keys[0]] + columns.headings[named]
    if not (layout := layout_of(texts, settings, notes)):
        raise InputError(
            f"{columns.label}: has rates for several years; {ASK}. For one year's alone, {one_year}"
        )
    if across:
        entries = wide_entries(columns, across, notes)
    else:
        entries = long_entries(columns, column, named, notes)
    figures, reading = read_rates(entries, columns, column, settings, notes)
    return generational_table(figures, layout, reading)


def _column(columns: AgeColumns, among: list[int], settings: TableSettings, notes: Notes) -> int:
    if settings.column is not None:
        return columns.find(settings.column, "column", notes)
    quantities, headed = column_quantities(columns.names), column_quantities(columns.headings)

    def called(name: Quantity) -> list[int]:
        return [column for column in among if quantities[column] == name]

    if settings.unit in ("lx", "mx"):
        candidates = called(settings.unit)
    else:  # beside a probability, a mere rate is the central one
        rates = called("rate") and (called("probability") or called("rate"))
        candidates = called("qx") or rates or called("lx") or called("probability")
    excluded = NO_PROBABILITIES - {settings.unit}
    candidates = candidates or [c for c in among if headed[c] not in excluded] or among
    hint = "; or set `select_ages` if they are the durations of a select table"
    return columns.only(candidates, hint if are_durations(columns, among) else "")


def _is_rival(columns: AgeColumns, column: int, table: MortalityTable, reading: Reading) -> bool:
    """Whether a column runs near the table's rates, without being them or their central rates."""
    try:
        figures, sign = read_figures(columns.entries(column), reading.settings.decimal, {})
    except InputError:
        return False  # not a column of figures by age
    pairs = [
        (float(figures[age].value) / DIVISORS.get(sign or reading.unit, 1), q)
        for age, q in zip(table.ages.tolist(), table.q.tolist(), strict=True)
        if age in figures and 0 < q < 1
    ]
    near = [q / 4 < other < q * 4 for other, q in pairs]
    if not near or not near[-1] or sum(near) < 0.9 * len(near):
        return False
    gaps: list[float] = [min(abs(r / q - 1), abs(r / q * (1 - q / 2) - 1)) for r, q in pairs]
    return median(gaps) > 0.01
