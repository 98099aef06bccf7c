"""Raw values by age and year: a column for each year, or a column of years beside the figures."""

import re
from collections.abc import Mapping
from typing import TypeAlias

from ..errors import InputError
from ..files.names import fold
from ..settings.tables import Column
from ..words import mentions
from .ages import names_years
from .by_age import AgeColumns
from .entries import YEAR, Entry, Notes, refuse

Entries: TypeAlias = dict[tuple[int, int], Entry]
"""By age and year."""

ONE_YEAR = re.compile(rf"\D*({YEAR.pattern})(?:\.0|\D*)")


def year_column(columns: AgeColumns, layout: str | None = None) -> int | None:
    """The column that gives each row's year. A file may have one for each `layout`."""
    headers = {
        c: name[-1] for c, name in enumerate(columns.names) if name and c not in columns.keys
    }
    found = [
        column
        for column, text in headers.items()
        if not re.search(r"\d", text) and (names_years(text) or _tells_years_apart(columns, column))
    ]
    by_birth = layout == "birth_years"
    fitting = [c for c in found if layout and mentions("table.birth_years", headers[c]) == by_birth]
    return next(iter(fitting or found), None)


def _tells_years_apart(columns: AgeColumns, column: int) -> bool:
    """Whether a column holds only years, each with rows for several ages."""
    groups = columns.groups(column) if columns.repeats_ages else {}
    years = all(YEAR.fullmatch(text.removesuffix(".0")) for text in groups)
    return years and 1 < len(groups) < sum(map(len, groups.values())) / 2


def years_across(columns: AgeColumns, wanted: Column | None) -> dict[int, int]:
    """The column of each year, if the figures stand under years. `wanted` may name their group."""
    chosen = columns.with_figures(without=[year_column(columns)])
    if wanted is not None:
        chosen = sorted({*chosen} & {*columns.named(wanted)})
    headers = {column: fold("".join(columns.names[column][-1:])) for column in chosen}
    years: dict[int, list[int]] = {}
    for column, header in headers.items():
        if match := ONE_YEAR.fullmatch(header):
            years.setdefault(int(match[1]), []).append(column)
        elif not _is_code(columns, column):
            return {}
    # Only an open end, such as "2030 and later", may have words of its own.
    words = [re.sub(r"[\W\d]", "", headers[years[year][0]]) for year in sorted(years)]
    alike = len(set(words[1:-1] or words)) == 1 or (len(words) == 2 and "" in words)
    if len(years) < 2 or not alike:
        return {}
    refuse(
        f"{columns.label}, row {columns.header_row}: the year {year} heads the columns "
        f"{' and '.join(map(columns.title, places))}; keep one column for each year, or set "
        "`column` to one of them or to an upper header that groups the years"
        for year, places in years.items()
        if len(places) > 1
    )
    return {year: places[0] for year, places in years.items()}


def _is_code(columns: AgeColumns, column: int) -> bool:
    """Whether a column only numbers the rows, or holds the code that a filter has chosen."""
    texts = columns.groups(column)
    return all(map(str.isdigit, texts)) and (column < columns.keys[0] or len(texts) == 1)


def wide_entries(
    columns: AgeColumns, years: Mapping[int, int], notes: Notes, bands: bool = False
) -> Entries:
    first, last = min(years.values()), max(years.values())
    notes["columns"] = f"{columns.title(first)} to {columns.title(last)}"
    return {
        (age, year): entry
        for year, column in years.items()
        for age, entry in columns.entries(column, bands=bands).items()
    }


def long_entries(
    columns: AgeColumns, rates: int, years: int, notes: Notes, bands: bool = False
) -> Entries:
    entries, seen = Entries(), set[int]()
    for text, rows in columns.groups(years).items():
        if not (match := ONE_YEAR.fullmatch(text)) or (year := int(match[1])) in seen:
            raise InputError(
                f"{columns.label}, row {rows[0][0]}: {text!r} is not a single year, or repeats "
                "one; correct it"
            )
        seen.add(year)
        entries |= {(age, year): x for age, x in columns.entries(rates, rows, bands).items()}
    columns.record(rates, notes)
    return entries
