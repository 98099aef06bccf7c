"""The mortality table in a text file or a sheet: which column holds it, and in which unit.

A column is taken without being asked for only if it is the one column of death rates, or else of
survivors, or else of figures at all.
"""

import re

from ...actuarial.mortality import MortalityTable
from ..errors import InputError
from ..files.grid import fold
from ..settings.tables import TableSettings, Unit
from .column_layout import Columns
from .death_rates import aggregate_table
from .entries import Notes, read_figures, span, warn

DEATH_RATES = re.compile(
    r"(?<![a-z])q(?:[ _(\[]*[xy])?(?![a-z])|(?:mortality|death)[ _]?(?:rate|prob)|sterbewahr",
    re.IGNORECASE,
)
SURVIVORS = re.compile(r"(?<![a-z])(?:l[ _(]*[xy]|ix|l$)(?![a-z])|surviv[oa]rs|überlebende", re.I)
PERSON_YEARS = re.compile(r"(?<![A-Za-z])L[ _(]*[xy]\b")
PER_MILLE = re.compile(r"‰|o/oo|pe?ro?mill?e|permil|(?<![\d.,])1[,.']?000(?![\d.,])|perthousand")
PERCENT = re.compile(r"(?<![\d.,])%|percent|prozent")
OTHER_QUANTITY = re.compile(r"1?([mpdeta]|mu|μ)\(?[xy]\)?|mu|μ|.*\(([mpde])\(?x\)?\)")


def columns_table(columns: Columns, settings: TableSettings, notes: Notes) -> MortalityTable:
    if settings.column is None:
        column = _only_column(columns, settings.unit)
    else:
        column = columns.find(settings.column, "column")
    notes["age column"] = columns.title(columns.age_column(column))
    notes["column"] = columns.title(column)
    label = f"{columns.label}, column {columns.title(column)}"
    header = " ".join(columns.headers[column])
    if not settings.unit and (OTHER_QUANTITY.fullmatch(fold(header)) or _is_lived(columns, column)):
        raise InputError(
            f"{label}: by its header this is neither qx nor lx; "
            "set `column` to one that is, or set `unit` to use this one"
        )
    entries = columns.entries(column)
    figures, sign = read_figures(entries, settings.decimal, notes)
    if figures and len(figures) < len(entries):
        warn(notes, f"ages {span(entries)} are listed, but only {span(figures)} have a figure")
    if sign and settings.unit not in (None, sign):
        raise InputError(f"{label}: the cells are marked as {sign}; remove `unit`")
    unit = settings.unit or sign or _named_unit(header)
    return aggregate_table(figures, label, unit, settings.unit is not None, notes)


def _only_column(columns: Columns, unit: Unit | None) -> int:
    numeric = columns.with_figures()
    headers = {column: " ".join(columns.headers[column]) for column in numeric}
    rates = [c for c in numeric if DEATH_RATES.search(headers[c])]
    survivors = [c for c in numeric if SURVIVORS.search(headers[c]) and not _is_lived(columns, c)]
    found = (survivors if unit == "lx" else rates or survivors) or numeric
    if len(found) != 1:
        raise columns.ask_for_column(found)
    return found[0]


def _is_lived(columns: Columns, column: int) -> bool:
    """Whether a column is Lx, the years lived, in a file that also has the survivors lx."""
    headers = [" ".join(header) for header in columns.headers]
    return bool(PERSON_YEARS.search(headers[column])) and any(
        SURVIVORS.search(header) and not PERSON_YEARS.search(header) for header in headers
    )


def _named_unit(header: str) -> Unit:
    if SURVIVORS.search(header) and not DEATH_RATES.search(header):
        return "lx"
    if PER_MILLE.search(fold(header)):
        return "per-mille"
    return "percent" if PERCENT.search(fold(header)) else "qx"
