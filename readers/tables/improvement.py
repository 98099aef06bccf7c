"""Improvement scales: yearly falls in mortality by age, or by age and calendar year.

A rate r multiplies mortality by 1 − r. Scales that follow another convention (an exponential
trend, or falls written with a minus sign) would load just as well, so they are refused.
"""

import re
from collections import defaultdict
from typing import TypeAlias

import numpy as np

from ...actuarial.mortality import Improvement
from ..errors import InputError
from ..files.grid import fold
from ..settings.tables import ImprovementSettings
from .column_choice import PERCENT
from .column_layout import YEAR, Columns
from .entries import Entry, Figure, Notes, read_figures, refuse, span, without_gaps
from .soa_file import SoaFile
from .soa_table import ask_for_part, chosen_parts

Entries: TypeAlias = dict[tuple[int, int], Entry]
"""By age and calendar year. A scale by age alone has the one year 0."""

EXPONENTIAL = re.compile(r"\blamb?da\b|\bexp ?[(\[{]|\be ?\^", re.IGNORECASE)
YEAR_HEADERS = {"year", "calendaryear", "jahr", "année"}
ONE_YEAR = re.compile(r"(?:≤|<=)?((?:18|19|20|21)\d\d)\+?")
LARGEST_RATE = 0.2


def improvement(
    file: SoaFile | Columns, label: str, settings: ImprovementSettings, base_year: int, notes: Notes
) -> Improvement:
    if isinstance(file, SoaFile):
        entries = _soa_entries(file, label, settings, notes)
    else:
        entries = _column_entries(file, settings, notes)
    figures, sign = read_figures(entries, settings.decimal, notes)
    if sign and (sign != "percent" or settings.unit == "rate"):
        raise InputError(f"{label}: the cells are marked as {sign}; give rates, or percent")
    headed = "percent" if PERCENT.search(notes.get("column", "").lower()) else "rate"
    notes["unit"] = settings.unit or sign or headed
    by_year: dict[int, dict[int, Figure]] = defaultdict(dict)
    for (age, year), (place, value) in sorted(figures.items()):
        by_year[year][age] = Figure(place, value / 100 if notes["unit"] == "percent" else value)
    without_gaps({year: column[min(column)] for year, column in by_year.items()}, label, "year")
    ages = {age for age, _ in figures}
    refuse(
        f"{label}: the year {year} has no rate for age {min(ages - set(column))}; give one"
        for year, column in by_year.items()
        if len(column) < len(ages)
    )
    columns = [without_gaps(by_year[year], label) for year in sorted(by_year)]
    _check_size([figure for column in columns for figure in column], label, notes["unit"], settings)
    notes["ages"] = f"{span(ages)}; the nearest rate applies beyond"
    if min(by_year):
        notes["years"] = f"{span(by_year)}; the nearest rate applies beyond"
    rates = np.array([[float(figure.value) for figure in column] for column in columns]).T
    return Improvement(rates, min(ages), base_year, first_year=min(by_year))


def _check_size(
    figures: list[Figure], label: str, unit: str, settings: ImprovementSettings
) -> None:
    place, largest = max(figures, key=lambda figure: abs(figure.value))
    if abs(largest) > LARGEST_RATE:
        raise InputError(
            f"{place}: {largest:%} a year is no believable improvement; "
            'give yearly falls such as 0.015, or set `unit` to "percent"'
        )
    if unit == "percent" and 0 < abs(largest) < 0.001:
        raise InputError(f'{label}: read as percent, no rate reaches 0.1%; set `unit` to "rate"')
    if largest < 0 and not settings.unit and all(figure.value <= 0 for figure in figures):
        raise InputError(
            f"{label}: no rate is positive, so mortality would only rise; give falls without a "
            "minus sign, or set `unit` if a rise is meant"
        )


def _soa_entries(file: SoaFile, label: str, settings: ImprovementSettings, notes: Notes) -> Entries:
    if file.content not in ("Projection Scale", ""):
        raise InputError(f"{label}: holds {file.content!r}, not an improvement scale; choose one")
    if EXPONENTIAL.search(f"{file.name} {file.comments}") and not settings.unit:
        raise InputError(
            f"{label}: describes an exponential trend λ; give the yearly falls 1 − exp(−λ) in a "
            'file, or set `unit` to "rate" if these are such falls'
        )
    if settings.column is not None:
        raise InputError(f"{label}: has no columns to choose from; remove `column`")
    part, *others = chosen_parts(file, label, settings, notes)
    if others:
        raise ask_for_part(file, label)
    if part.shape == ("age",):
        return {(age, 0): entry for (age,), entry in part.entries.items()}
    if sorted(part.shape) != ["age", "year"] or any(year < 1800 for _, year in part.by_age):
        raise InputError(f"{label}: not by age and calendar year; choose a scale that is")
    return {(age, year): entry for (age, year), entry in part.by_age.items()}


def _column_entries(columns: Columns, settings: ImprovementSettings, notes: Notes) -> Entries:
    """One column of rates, a column for each year, or one column with the year beside it."""
    headers = [fold(header[-1]) if header else "" for header in columns.headers]
    year_columns = [column for column, header in enumerate(headers) if header in YEAR_HEADERS]
    if settings.column is None:
        found = [column for column in columns.with_figures() if column not in year_columns]
    else:
        found = [columns.find(settings.column, "column")]
    years = {int(match[1]): c for c in found if (match := ONE_YEAR.fullmatch(headers[c]))}
    if len(years) == len(found) > 1:
        return {
            (age, year): entry
            for year, column in years.items()
            for age, entry in columns.entries(column).items()
        }
    if len(found) != 1:
        raise columns.ask_for_column(found)
    notes["column"] = columns.title(found[0])
    entries: Entries = {}
    groups = columns.groups(year_columns[0]) if year_columns else {"0": columns.rows}
    for text, rows in groups.items():
        if year_columns and not YEAR.fullmatch(text):
            raise InputError(f"{columns.label}, row {rows[0][0]}: {text!r} is no year; correct it")
        entries |= {(age, int(text)): e for age, e in columns.entries(found[0], rows).items()}
    return entries
