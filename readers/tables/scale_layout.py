"""The raw values of an improvement scale by age and year, from an SOA file or plain columns."""

import re
from typing import TypeAlias

from ..errors import InputError
from ..files.grid import fold
from ..settings.tables import ImprovementSettings
from .column_layout import Columns
from .entries import Entry, Notes
from .soa_file import SoaFile
from .soa_table import ask_for_part, chosen_parts
from .wording import EXPONENTIAL

Entries: TypeAlias = dict[tuple[int, int], Entry]
"""By age and calendar year. A scale by age alone has the one year 0."""

YEAR_HEADERS = {"year", "calendaryear", "jahr", "kalenderjahr", "année", "año", "anno", "jaar"}
ONE_YEAR = re.compile(r"\D*((?:18|19|20|21)\d\d)\D*")


def soa_entries(
    file: SoaFile, label: str, settings: ImprovementSettings, notes: Notes
) -> tuple[Entries, str]:
    """The entries and their scaling factor."""
    if file.content not in ("Projection Scale", ""):
        raise InputError(f"{label}: holds {file.content!r}, not an improvement scale; choose one")
    if EXPONENTIAL.search(f"{file.name} {file.comments}") and not settings.unit:
        raise InputError(
            f'{label}: describes an exponential trend λ; set `unit` to "exponential", or to "rate" '
            "if these are the yearly falls 1 − exp(−λ)"
        )
    if settings.column is not None:
        raise InputError(f"{label}: has no columns to choose from; remove `column`")
    part, *others = chosen_parts(file, label, settings, notes)
    if others:
        raise ask_for_part(file, label)
    if part.used_axes == ("age",):
        return {(age, 0): entry for (age,), entry in part.entries.items()}, part.scaling
    if sorted(part.used_axes) != ["age", "year"] or any(year < 1800 for _, year in part.by_age):
        raise InputError(f"{label}: not by age and calendar year; choose a scale that is")
    return {(age, year): entry for (age, year), entry in part.by_age.items()}, part.scaling


def column_entries(
    columns: Columns, settings: ImprovementSettings, notes: Notes
) -> tuple[Entries, list[str]]:
    """One column of rates, a column for each year, or one column with the year beside it.

    With them comes what the file says about them, nearest first.
    """
    headers = [fold(header[-1]) if header else "" for header in columns.header.names]
    year_columns = [column for column, header in enumerate(headers) if header in YEAR_HEADERS]
    if settings.column is None:
        rate_columns = [column for column in columns.with_figures() if column not in year_columns]
    else:  # an upper header may name a group of years
        rate_columns = sorted({*columns.named(settings.column)} & {*columns.with_figures()})
    if years := _years_across({column: headers[column] for column in rate_columns}):
        notes["columns"] = f"{columns.title(rate_columns[0])} to {columns.title(rate_columns[-1])}"
        return {
            (age, year): entry
            for year, column in years.items()
            for age, entry in columns.entries(column, bands=True).items()
        }, columns.context(rate_columns[0])
    if settings.column is not None:
        rate_columns = [columns.find(settings.column, "column")]
    if len(rate_columns) != 1:
        raise columns.ask_for_column(rate_columns)
    entries: Entries = {}
    groups = columns.groups(year_columns[0]) if year_columns else {"0": columns.rows}
    for text, rows in groups.items():
        match = ONE_YEAR.fullmatch(text)
        year = int(match[1]) if match else 0
        if year_columns and (not year or any(known == year for _, known in entries)):
            raise InputError(
                f"{columns.label}, row {rows[0][0]}: {text!r} is no year of its own; correct it"
            )
        entries |= {
            (age, year): e for age, e in columns.entries(rate_columns[0], rows, bands=True).items()
        }
    columns.record(rate_columns[0], notes)
    return entries, columns.context(rate_columns[0])


def _years_across(headers: dict[int, str]) -> dict[int, int]:
    """The column of each year, if all headers are years. Only an open end has words of its own."""
    matches = {c: match for c, header in headers.items() if (match := ONE_YEAR.fullmatch(header))}
    years = {int(match[1]): column for column, match in matches.items()}
    words = [re.sub(r"[\W\d]", "", headers[years[year]]) for year in sorted(years)]
    alike = len(set(words[1:-1] or words)) == 1 or (len(words) == 2 and "" in words)
    return years if len(years) == len(headers) > 1 and alike else {}
