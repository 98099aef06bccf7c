"""Raw values by age and year: a column for each year, or a column of years beside the figures."""

import re
from collections.abc import Mapping
from typing import TypeAlias

from ..errors import InputError
from ..files.grid import fold
from ..settings.tables import Column, ImprovementSettings
from ..words import means, mentions
from .column_layout import Columns
from .entries import Entry, Notes
from .header import YEAR
from .soa_file import SoaFile
from .soa_table import ask_for_part, chosen_parts
from .wording import EXPONENTIAL

Entries: TypeAlias = dict[tuple[int, int], Entry]
"""By age and calendar year. A scale by age alone has the one year 0."""

ONE_YEAR = re.compile(r"\D*((?:18|19|20|21|22)\d\d)\D*")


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
    """A scale's one column of rates, its column for each year, or its column with years beside it.

    With them comes what the file says about them, nearest first.
    """
    if years := years_across(columns, settings.column):
        return wide_entries(columns, years, True, notes), columns.context(min(years.values()))
    year = year_column(columns)
    rate_columns = [column for column in columns.with_figures() if column != year]
    if settings.column is not None:
        rate_columns = [columns.find(settings.column, "column", notes)]
    if len(rate_columns) != 1:
        raise columns.ask_for_column(rate_columns)
    return long_entries(columns, rate_columns[0], year, True, notes), columns.context(
        rate_columns[0]
    )


def year_column(columns: Columns, layout: str | None = None) -> int | None:
    """The column that gives each row's year. A file may have one for each `layout`."""
    of_births: dict[int, bool] = {}
    for column, header in enumerate(columns.header.names):
        text = header[-1] if header and not re.search(r"\d", header[-1]) else ""
        births = mentions("table.birth_years", text)
        headed = births or means("table.year", text) or mentions("table.calendar_years", text)
        if column not in columns.header.age_columns and (
            headed or (text and _tells_years_apart(columns, column))
        ):
            of_births[column] = births
    fitting = [c for c, births in of_births.items() if births == (layout == "birth_years")]
    return next(iter((layout and fitting) or of_births), None)


def _tells_years_apart(columns: Columns, column: int) -> bool:
    """Whether a column holds only years, each with rows for several ages."""
    groups = columns.groups(column) if columns.repeats_ages else {}
    years = all(YEAR.fullmatch(text.removesuffix(".0")) for text in groups)
    return years and 1 < len(groups) < sum(map(len, groups.values())) / 2


def years_across(columns: Columns, wanted: Column | None) -> dict[int, int]:
    """The column of each year, if the figures stand under years. `wanted` may name their group."""
    chosen = {*columns.with_figures()} - {year_column(columns)}
    if wanted is not None:
        chosen &= {*columns.named(wanted)}
    names = columns.header.names
    headers = {c: fold(names[c][-1]) if names[c] else "" for c in sorted(chosen)}
    return _years_across({c: text for c, text in headers.items() if not _is_key(columns, c, text)})


def _is_key(columns: Columns, column: int, header: str) -> bool:
    """Whether a column only numbers the rows, or holds the code that a filter has chosen."""
    if ONE_YEAR.fullmatch(header.removesuffix(".0")):
        return False
    texts = columns.groups(column)
    before_ages = column < columns.header.age_columns[0]
    return all(map(str.isdigit, texts)) and (before_ages or len(texts) == 1)


def wide_entries(columns: Columns, years: Mapping[int, int], bands: bool, notes: Notes) -> Entries:
    first, last = min(years.values()), max(years.values())
    notes["columns"] = f"{columns.title(first)} to {columns.title(last)}"
    return {
        (age, year): entry
        for year, column in years.items()
        for age, entry in columns.entries(column, bands=bands).items()
    }


def long_entries(
    columns: Columns, rates: int, years: int | None, bands: bool, notes: Notes
) -> Entries:
    entries, seen = Entries(), set[int]()
    for text, rows in ({"0": columns.rows} if years is None else columns.groups(years)).items():
        match = ONE_YEAR.fullmatch(text.removesuffix(".0"))
        year = int(match[1]) if match else 0
        if years is not None and (not year or year in seen):
            raise InputError(
                f"{columns.label}, row {rows[0][0]}: {text!r} is not a single year, or repeats "
                "one; correct it"
            )
        seen.add(year)
        entries |= {(x, year): e for x, e in columns.entries(rates, rows, bands=bands).items()}
    columns.record(rates, notes)
    return entries


def _years_across(headers: dict[int, str]) -> dict[int, int]:
    """The column of each year, if all headers are years. Only an open end has words of its own."""
    matches = {
        c: match
        for c, header in headers.items()
        if (match := ONE_YEAR.fullmatch(header.removesuffix(".0")))
    }
    years = {int(match[1]): column for column, match in matches.items()}
    words = [re.sub(r"[\W\d]", "", headers[years[year]]) for year in sorted(years)]
    alike = len(set(words[1:-1] or words)) == 1 or (len(words) == 2 and "" in words)
    return years if len(years) == len(headers) > 1 and alike else {}
