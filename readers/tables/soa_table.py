"""The mortality table in a Society of Actuaries file.

The repository also holds lapse rates, claim rates and improvement scales, and a file in two parts
may be select and ultimate, two unrelated tables, or one abridged table. Nothing is read as death
rates, or joined to another part, unless the file says what it is.
"""

import re
from dataclasses import replace

from ...actuarial.mortality import MortalityTable
from ..errors import InputError
from ..settings.tables import ColumnSettings, TableSettings
from .death_rates import Reading, aggregate_table
from .entries import Entry, Notes, read_figures
from .generations import ASK, generational_table
from .select_rates import SelectFigures, select_and_ultimate
from .soa_file import SoaFile, SoaPart
from .wording import quantity

MORTALITY = re.compile(r"mortality|cso|life table|group life|^$", re.IGNORECASE)
MISFILED = re.compile(r"adjustment factors|out factors|remarriage|plus waiver", re.IGNORECASE)
CONTENTS = {
    "Termination Voluntary": "lapse or withdrawal rates",
    "Projection Scale": "an improvement scale (give it as `improvement`)",
    "ADB, AD&D": "rates of accidental death alone",
}


def soa_table(file: SoaFile, label: str, settings: TableSettings, notes: Notes) -> MortalityTable:
    _check_content(file, label, settings)
    select, ultimate = _select_and_ultimate(file, label, settings, notes)
    if settings.columns_are:
        if sorted(ultimate.used_axes) != ["age", "year"] or settings.column is not None:
            raise InputError(
                f"{label}: `columns_are` needs a table by age and year, and cannot be used with "
                "`column`; remove `columns_are`"
            )
        by_year, sign = read_figures(ultimate.by_age, settings.decimal, notes)
        reading = Reading(label, settings.unit or sign or "qx", settings, notes)
        return generational_table(by_year, settings.columns_are, reading)
    entries = _ultimate_entries(ultimate, label, settings, notes)
    figures, sign = read_figures(entries, settings.decimal, notes)
    survivors = file.content == "Life Table" and any(f.value > 1 for f in figures.values())
    unit = settings.unit or sign or ("lx" if survivors else "qx")
    reading = Reading(label, unit, settings, notes)
    if select_figures := _select_figures(select, settings):
        about = " ".join(part.description for part in select)
        return select_and_ultimate(figures, select_figures, reading, about)
    return aggregate_table(figures, reading)


def chosen_parts(
    file: SoaFile, label: str, settings: ColumnSettings, notes: Notes
) -> list[SoaPart]:
    """The part that is asked for, or else all of them."""
    if settings.filter or settings.age_column is not None:
        raise InputError(
            f"{label}: `filter` and `age_column` do not apply to the Society of Actuaries' "
            "format; remove them"
        )
    if not file.parts or not all(part.entries for part in file.parts):
        raise InputError(f"{label}: a table without values; export it again")
    if file.name:
        notes["title"] = file.name
    if settings.part is None:
        return file.parts
    if settings.part > len(file.parts):
        raise ask_for_part(file, label)
    part = file.parts[settings.part - 1]
    notes["part"] = f"{settings.part} of {len(file.parts)}: {part.description}"
    return [part]


def ask_for_part(file: SoaFile, label: str) -> InputError:
    choices = ", ".join(f"{n} ({part.description[:90]})" for n, part in enumerate(file.parts, 1))
    return InputError(f"{label}: holds {len(file.parts)} table(s); set `part` to one of: {choices}")


def _check_content(file: SoaFile, label: str, settings: TableSettings) -> None:
    if not MORTALITY.search(file.content):
        content = CONTENTS.get(file.content, f"figures of the kind {file.content!r}")
        raise InputError(f"{label}: holds {content}, not death rates; choose a mortality table")
    if settings.unit:
        return
    if MISFILED.search(file.name):
        raise InputError(
            f"{label}: by its title, {file.name!r}, these are not death rates; "
            "choose a mortality table, or set `unit` if they are"
        )
    if quantity(file.name) == "mx":
        raise InputError(
            f"{label}: by its title, {file.name!r}, these are central rates; "
            'set `unit` to "mx" to convert them, or to "qx" if they are probabilities'
        )
    if scalings := {part.scaling for part in file.parts if part.scaling.strip("0.,")}:
        raise InputError(f"{label}: has the scaling factor {min(scalings)}; set `unit`")


def _select_and_ultimate(
    file: SoaFile, label: str, settings: TableSettings, notes: Notes
) -> tuple[list[SoaPart], SoaPart]:
    parts = chosen_parts(file, label, settings, notes)
    for part in file.parts:
        ages = sorted(key[0] for key in part.entries)
        if part.used_axes == ("age",) and len(ages) > 1 and ages[-1] - ages[0] > 3 * len(ages) - 3:
            raise InputError(
                f"{label}: abridged ages ({', '.join(map(str, ages[:3]))}, …); "
                "choose a table with a rate for every single age"
            )
    *select, ultimate = parts
    if len(select) == 1 and _is_first_year(select[0], ultimate):
        entries = {(*key, 1): entry for key, entry in select[0].entries.items()}
        select = [replace(select[0], axes=["age", "duration"], entries=entries)]
    if ultimate.used_axes == ("age", "duration"):
        raise InputError(f"{label}: select rates without ultimate rates; give a table with both")
    if not any({*part.used_axes} <= {"age", "year"} and "age" in part.used_axes for part in parts):
        raise InputError(f"{label}: rates by {' and '.join(ultimate.axes)}; give rates by age")
    if any(sorted(part.used_axes) != ["age", "duration"] for part in select):
        if any("month" in part.used_axes for part in parts):
            raise InputError(f"{label}: rates by month since an event; give yearly rates by age")
        raise ask_for_part(file, label)
    return select, ultimate


def _is_first_year(part: SoaPart, ultimate: SoaPart) -> bool:
    """Whether a plain list is the one select year that goes before `ultimate`."""
    if part.used_axes != ("age",) or ultimate.used_axes != ("age",):
        return False
    if part.declared_ends[1:] == ["1"] and ultimate.declared_ends[1:] == ["2"]:
        return True
    return (
        "select" in part.description.lower()
        and "ultimate" in ultimate.description.lower()
        and min(ultimate.entries)[0] == min(part.entries)[0] + 1
    )


def _ultimate_entries(
    part: SoaPart, label: str, settings: TableSettings, notes: Notes
) -> dict[int, Entry]:
    if part.used_axes == ("age",):
        if settings.column is not None:
            raise InputError(f"{label}: has no columns to choose from; remove `column`")
        return {key[0]: entry for key, entry in part.entries.items()}
    if sorted(part.used_axes) != ["age", "year"]:
        raise InputError(f"{label}: rates by {' and '.join(part.axes)}; give rates by age")
    entries = {
        age: e for (age, year), e in part.by_age.items() if str(year) == str(settings.column)
    }
    if not entries:
        years = [year for _, year in part.by_age]
        raise InputError(
            f"{label}: holds a table for each year from {min(years)} to {max(years)}; "
            f"{ASK}. For one year's alone, set `column` to that year"
        )
    notes["column"] = f"year {settings.column}"
    return entries


def _select_figures(parts: list[SoaPart], settings: TableSettings) -> SelectFigures:
    """The select parts together, by row age and policy year from 0."""
    entries: dict[tuple[int, int], Entry] = {}
    for part in parts:
        first = min(1, *(duration for _, duration in part.by_age))
        for (age, duration), entry in part.by_age.items():
            if entries.setdefault((age, duration - first), entry) is not entry:
                raise InputError(f"{entry.place}: an earlier part has this age too; set `part`")
    return read_figures(entries, settings.decimal, {})[0]
