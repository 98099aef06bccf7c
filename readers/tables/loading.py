"""Mortality tables from their settings: a file, a law or a blend, then improved and shifted.

Each table comes with notes on how it was understood, for `check` and the manifest.
"""

import logging
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...actuarial import laws
from ...actuarial.arrays import Floats
from ...actuarial.mortality import MortalityTable, RatesByYear
from .. import limits
from ..errors import InputError, suggest
from ..files.grid import file_kind, read_grid
from ..files.sources import STANDARD_ULTIMATE, locate
from ..questions import QUESTIONS, ask, questions_in
from ..settings.faults import parse_settings
from ..settings.tables import ColumnSettings, TableSettings
from ..warning_codes import add_warning, warnings_in
from .ages_across import turned
from .by_age import AgeColumns
from .column_choice import columns_table
from .entries import Notes, span, warn
from .improvement import improvement
from .soa_file import SoaFile, is_soa_export, read_soa_export, read_xtbml
from .soa_table import soa_table

# A table ends abruptly if its last rate is lower than at the end of life, and it either stops
# before a very old age, or more than a few of the lives aged 60 reach its last age.
END_OF_LIFE_RATE = 0.4
VERY_OLD_AGE = 95
FEW_SURVIVORS = 0.05


def load_table(source: str | Path | None = None, **settings: object) -> MortalityTable:
    """One table, with the settings of a `[tables.NAME]` section as keywords.

    Any questions are raised. Any warnings are logged, and kept in the table's `warnings`.
    """
    name = "table" if source is None else str(source)
    parsed = parse_settings(TableSettings, {"source": source and name, **settings}, name)
    files = {source: locate(source, Path.cwd()) for source in parsed.sources()}
    table, notes = read_tables({name: parsed}, files)[name]
    if questions := questions_in(notes):
        raise InputError(*questions)
    for warning in table.warnings:
        logging.getLogger("lifereserve").warning("table %s: %s", name, warning)
    return table


def read_tables(
    settings: Mapping[str, TableSettings], files: Mapping[str, Path]
) -> dict[str, tuple[MortalityTable, Notes]]:
    """Every table with its notes. `files` maps each source to a readable copy."""
    tables: dict[str, tuple[MortalityTable, Notes]] = {}
    faults: list[str] = []
    for name in sorted(settings, key=lambda name: settings[name].blend is not None):
        section, notes = settings[name], Notes()
        try:
            if section.blend is None:
                table = _plain_table(section, files, notes)
                table = replace(table, abrupt_end=_abrupt_end(table))
            else:
                _check_blend(name, section.blend, settings)
                if not all(other in tables for other in section.blend):
                    continue  # their faults are listed
                table = _blend(name, {tables[n][0]: w for n, w in section.blend.items()}, notes)
            table = _adjusted(replace(table, name=name), section, files, notes)
            table = _with_confirmed_end(table, section.last_age)
            _describe(table, notes)
            tables[name] = replace(table, warnings=(*table.warnings, *warnings_in(notes))), notes
        except InputError as error:
            faults += error.faults
        except OSError as error:
            faults.append(f"{' or '.join(section.sources())}: {error.strerror}; check the file")
    if faults:
        raise InputError(*dict.fromkeys(faults))
    return {name: tables[name] for name in settings}


def _law(settings: TableSettings) -> laws.Law | None:
    """The law of mortality that the settings name, before any shift or improvement."""
    if settings.makeham:
        return laws.Makeham(**dict(settings.makeham))
    if settings.constant:
        return laws.Constant(settings.constant.mu)
    if achard := settings.achard or settings.de_moivre:
        return laws.Achard(**dict(achard))
    return laws.STANDARD_ULTIMATE if settings.source == STANDARD_ULTIMATE else None


def _plain_table(
    settings: TableSettings, files: Mapping[str, Path], notes: Notes
) -> MortalityTable:
    source = settings.source or ""
    if law := _law(settings):
        notes |= {"format": "law", "law": repr(law)}
        return replace(law.table(source), source=source or repr(law))
    file = _open(files[source], source, settings, notes)
    if isinstance(file, SoaFile):
        table = soa_table(file, source, settings, notes)
    else:
        table = columns_table(file, settings, notes)
    if "select period" not in notes and (settings.select_ages or settings.ultimate_ages):
        raise InputError(
            f"{source}: has no select rates; remove `select_ages` and `ultimate_ages`, or if the "
            "file has a column for each duration, set `select_ages` and remove `column`"
        )
    return replace(table, source=source)


def _open(path: Path, label: str, settings: ColumnSettings, notes: Notes) -> SoaFile | AgeColumns:
    limits.check_size(path, label, limits.TABLE_BYTES, "keep only the table that is needed")
    if file_kind(path) == "xml":
        return read_xtbml(path, label, settings.encoding, notes)
    grid = read_grid(path, label, settings)
    notes |= grid.notes
    if is_soa_export(grid):
        notes["format"] += ", exported by the Society of Actuaries"
        return read_soa_export(grid, label)
    if by_age := turned(grid):
        notes["layout"] = "a row for each year; rows and columns are swapped in these notes"
        grid, label = by_age, f"{label} (with rows and columns swapped)"
    return AgeColumns(grid, label, settings, notes)


def _check_blend(name: str, blend: Mapping[str, float], known: Mapping[str, TableSettings]) -> None:
    for other in blend:
        if other not in known:
            raise InputError(
                f"table {name!r}: no table {other!r} to blend; {suggest(other, known)}"
            )
        if known[other].blend is not None:
            raise InputError(f"table {name!r}: {other!r} is a blend itself; name its tables")


def _blend(name: str, weights: Mapping[MortalityTable, float], notes: Notes) -> MortalityTable:
    """The weighted mean of q. A table that has ended counts with q = 1 until all have."""
    for table in weights:
        if table.select is not None or table.improvement is not None:
            raise InputError(
                f"table {name!r}: only aggregate tables can be blended; for {table.name!r} set "
                "`select` to false, and move any `improvement` to the blend"
            )
    first, ends = max(t.first_age for t in weights), [t.last_age for t in weights]
    if first > min(ends):
        raise InputError(f"table {name!r}: the tables to blend have no age in common; change one")
    ages = np.arange(first, max(ends) + 1)

    def in_year(year: int) -> Floats:
        rates = [t.in_year(year)[np.minimum(ages, t.last_age) - t.first_age] for t in weights]
        mean = np.minimum(np.average(rates, axis=0, weights=list(weights.values())), 1)
        return np.where(np.min(rates, axis=0) == 1, 1, mean)

    source = " + ".join(f"{weight:g} × {table.name}" for table, weight in weights.items())
    notes |= {"format": "blend", "blend": source}
    for table in weights:
        if table.last_age < max(ends):
            warn(
                notes,
                "table-ends-early",
                f"{table.name!r} counts with q = 1 from age {table.last_age}",
            )
    added = all(table.closing_age_added for table in weights if table.last_age == max(ends))
    inherited = tuple(f"from {t.name!r}: {warning}" for t in weights for warning in t.warnings)
    blend = MortalityTable.from_rates(name, first, in_year(0), source)
    if grids := [table.by_year for table in weights if table.by_year]:
        start = min(grid.first_year for grid in grids)
        end = max(
            g.first_year + g.given.shape[1] + g.by_birth * (g.first_age + len(g.given))
            for g in grids
        )
        given = np.transpose([in_year(year) for year in range(start, end)])
        blend = MortalityTable.from_years(name, RatesByYear(given, first, start, False), source)
    abrupt_end = min((t.abrupt_end for t in weights if t.abrupt_end is not None), default=None)
    return replace(blend, closing_age_added=added, warnings=inherited, abrupt_end=abrupt_end)


def _abrupt_end(table: MortalityTable) -> int | None:
    """The table's last age, if the table stops there while life goes on."""
    q = table.in_year(0)  # a table by year is judged by its earliest rates
    if len(q) < 2 or q[-2] >= END_OF_LIFE_RATE:
        return None
    survivors = np.prod(1 - q[max(60 - table.first_age, 0) : -1])
    return table.last_age if table.last_age < VERY_OLD_AGE or survivors > FEW_SURVIVORS else None


def _with_confirmed_end(table: MortalityTable, last_age: int | None) -> MortalityTable:
    if last_age is None:
        return table
    if last_age != table.last_age:
        raise InputError(
            f"table {table.name!r}: `last_age` is {last_age}, but the table ends with q = 1 at age "
            f"{table.last_age}; set `last_age = {table.last_age}` if it should, or check the table"
        )
    return replace(table, abrupt_end=None)


def _adjusted(
    table: MortalityTable, settings: TableSettings, files: Mapping[str, Path], notes: Notes
) -> MortalityTable:
    if settings.improvement and table.by_year:
        raise InputError(f"table {table.name!r}: has rates by year already; remove `improvement`")
    if (scale := settings.improvement) and settings.base_year:
        scale_notes = Notes()
        file = _open(files[scale.source], scale.source, scale, scale_notes)
        falls = improvement(file, scale, settings.base_year, scale_notes)
        table = replace(table, improvement=falls)
        notes |= {"base year": str(settings.base_year), "improvement": scale.source}
        for warning in warnings_in(scale_notes):
            add_warning(notes, f"improvement {scale.source}: {warning}")
        for question in questions_in(scale_notes):
            ask(notes, f"{question} (in `improvement`)")
        for key, text in scale_notes.items():
            if key not in ("warning", QUESTIONS):
                notes[f"improvement {key}"] = text
    if shift := settings.age_shift:
        if shift > np.flatnonzero(table.horizon)[-1]:
            raise InputError(f"table {table.name!r}: `age_shift` {shift} leaves no age; reduce it")
        table = table.shifted(shift)
        notes["age shift"] = f"age x has the rate of age x {'+' if shift > 0 else '−'} {abs(shift)}"
    return table


def _describe(table: MortalityTable, notes: Notes) -> None:
    notes["ages"] = span((table.first_age, table.last_age))
    if table.select is not None:
        notes["issue ages"] = span(np.flatnonzero(table.horizon).tolist())
    if table.closing_age_added:
        notes["closing age added"] = f"q = 1 at age {table.last_age}"
    if table.abrupt_end is not None:
        notes["abrupt end"] = (
            f"cover that reaches age {table.abrupt_end} is not valued realistically"
        )
