"""The mortality table in a text file or a sheet: which column holds it.

A column is taken without being asked for only if it is the one column of death rates, or else of
survivors, or else of figures at all. Another column that could be meant then draws a warning.
"""

from statistics import median

from ...actuarial.mortality import MortalityTable
from ..errors import InputError
from ..settings.tables import TableSettings, Unit
from .column_layout import Columns
from .column_unit import in_unit
from .death_rates import DIVISORS, aggregate_table
from .entries import Notes, read_figures, span, warn
from .select_columns import are_durations, select_columns_table
from .wording import Quantity, column_quantities

NO_PROBABILITIES = {"mx", "lx", "lived", "other"}


def columns_table(columns: Columns, settings: TableSettings, notes: Notes) -> MortalityTable:
    if settings.select_ages and settings.column is None:
        return select_columns_table(columns, settings, notes)
    quantities = column_quantities(columns.header.names)
    if settings.column is None:
        column = _only_column(columns, quantities, settings.unit)
    else:
        column = columns.find(settings.column, "column")
    label = f"{columns.label}, column {columns.title(column)}"
    entries = columns.entries(column)
    columns.record(column, notes)
    figures, sign = read_figures(entries, settings.decimal, notes)
    if figures and len(figures) < len(entries):
        warn(
            notes,
            "table-blank-ages",
            f"ages {span(entries)} are listed, but only {span(figures)} have a figure",
        )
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
            warn(
                notes,
                "table-column-uncertain",
                f"column {columns.title(column)} was taken, but {' and '.join(rivals[:5])} could "
                "hold the death rates too; set `column` to say which",
            )
    return table


def _only_column(columns: Columns, quantities: list[Quantity | None], unit: Unit | None) -> int:
    numeric = columns.with_figures()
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
