"""The mortality table in a text file or a sheet: which column holds it.

A column is taken without being asked for only if it is the one column of death rates, or else of
survivors, or else of figures at all. Another column that could be meant then raises a question.
"""

from statistics import median

from ...actuarial.mortality import MortalityTable
from ..errors import InputError
from ..questions import ask
from ..settings.tables import TableSettings
from .column_layout import Columns
from .column_unit import in_unit
from .death_rates import DIVISORS, aggregate_table
from .entries import Notes, read_figures, span
from .generations import ASK, generational_table, layout_of
from .select_columns import are_durations, select_columns_table
from .wording import Quantity, column_quantities
from .year_layout import long_entries, wide_entries, year_column, years_across

NO_PROBABILITIES = {"mx", "lx", "lived", "other"}


def columns_table(columns: Columns, settings: TableSettings, notes: Notes) -> MortalityTable:
    if settings.select_ages and settings.column is None:
        return select_columns_table(columns, settings, notes)
    if table := _by_year(columns, settings, notes):
        return table
    quantities, column = column_quantities(columns.header.names), _column(columns, settings, notes)
    label = f"{columns.label}, column {columns.title(column)}"
    entries = columns.entries(column)
    columns.record(column, notes)
    figures, sign = read_figures(entries, settings.decimal, notes)
    if figures and len(figures) < len(entries):
        notes["blank ages"] = f"{span(entries)} are listed, but only {span(figures)} have a figure"
    figures, unit = in_unit(figures, sign, columns, column, settings.unit, notes)
    table = aggregate_table(figures, label, unit, settings.unit is not None, notes)
    if settings.column is None:
        rivals = [
            columns.title(other)
            for other in columns.with_figures()
            if other != column
            and quantities[other] not in NO_PROBABILITIES
            and _is_rival(columns, other, table, DIVISORS.get(unit, 1), settings)
        ]
        if rivals:
            ask(
                notes,
                f"{label}: {' and '.join(rivals[:5])} could hold the death rates too; set "
                f"`column = {column + 1}` for this column, or give the position of the other",
            )
    return table


def _by_year(columns: Columns, settings: TableSettings, notes: Notes) -> MortalityTable | None:
    """The generational table, if the rows and columns that are left have several years."""
    across = years_across(columns, settings.column)
    beside = year_column(columns, settings.columns_are)
    if beside is not None and len(columns.groups(beside)) < 2:
        beside = None
    if not across and (beside is None or not columns.repeats_ages):
        if settings.columns_are:
            raise InputError(
                f"{columns.label}: `columns_are` needs a column for each year, or a column headed "
                "`year` with several; remove it, or any `column` or `filter` that picks one year"
            )
        return None
    column = min(across.values()) if across else _column(columns, settings, notes, beside)
    named = [columns.header.age_columns[0], column if beside is None else beside]
    texts = [*columns.header.titles, notes.get("sheet", "")]
    texts += [text for k in named for text in columns.header.headings[k]]
    if not (layout := layout_of(texts, settings, notes)):
        one = f"set `column` to one of: {columns.choices(across.values())}"
        one = one if across else f"choose one table with `filter`, by {columns.filter_hint}"
        raise InputError(
            f"{columns.label}: has rates for several years; {ASK}. For one year's alone, {one}"
        )
    if across:
        entries = wide_entries(columns, across, False, notes)
    else:
        entries = long_entries(columns, column, beside, False, notes)
    figures, sign = read_figures(entries, settings.decimal, notes)
    figures, unit = in_unit(figures, sign, columns, column, settings.unit, notes)
    return generational_table(figures, columns.label, layout, unit, bool(settings.unit), notes)


def _column(
    columns: Columns, settings: TableSettings, notes: Notes, years: int | None = None
) -> int:
    if settings.column is not None:
        return columns.find(settings.column, "column", notes)
    quantities, unit = column_quantities(columns.header.names), settings.unit
    numeric = [column for column in columns.with_figures() if column != years]
    headed = column_quantities(columns.header.headings)

    def called(name: Quantity) -> list[int]:
        return [column for column in numeric if quantities[column] == name]

    if unit in ("lx", "mx"):
        candidates = called(unit)
    else:  # beside a probability, a mere rate is the central one
        rates = called("rate") and (called("probability") or called("rate"))
        candidates = called("qx") or rates or called("lx") or called("probability")
    excluded = NO_PROBABILITIES - {unit}
    candidates = candidates or [c for c in numeric if headed[c] not in excluded] or numeric
    if len(candidates) != 1:
        hint = "; or set `select_ages` if they are the durations of a select table"
        raise columns.ask_for_column(candidates, hint if are_durations(columns, numeric) else "")
    return candidates[0]


def _is_rival(
    columns: Columns, column: int, table: MortalityTable, divisor: int, settings: TableSettings
) -> bool:
    """Whether a column runs near the table's rates, without being them or their central rates."""
    try:
        figures, sign = read_figures(columns.entries(column), settings.decimal, {})
    except InputError:
        return False  # not a column of figures by age
    pairs = [
        (float(figures[age].value) / (DIVISORS[sign] if sign else divisor), q)
        for age, q in zip(table.ages.tolist(), table.q.tolist(), strict=True)
        if age in figures and 0 < q < 1
    ]
    near = [q / 4 < other < q * 4 for other, q in pairs]
    if not near or not near[-1] or sum(near) < 0.9 * len(near):
        return False
    gaps: list[float] = [min(abs(r / q - 1), abs(r / q * (1 - q / 2) - 1)) for r, q in pairs]
    return median(gaps) > 0.01
