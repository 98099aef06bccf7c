"""Improvement scales: yearly falls in mortality by age, or by age and calendar year.

A rate r multiplies mortality by 1 − r, and an exponential trend F by exp(−F). The two look alike
and load just as well, so a trend is converted only if `unit` says so, and words that point to one
raise a question.
"""

import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from ...actuarial.mortality import Improvement
from ..errors import InputError
from ..questions import ask
from ..settings.tables import ImprovementSettings, Unit
from ..words import mentions
from .by_age import AgeColumns
from .entries import (
    DIVISORS,
    Figure,
    Notes,
    by_year,
    disagrees,
    read_figures,
    refuse,
    span,
    warn,
    without_gaps,
)
from .soa_file import SoaFile
from .soa_table import ask_for_part, chosen_parts
from .wording import says, stated_scale
from .year_layout import long_entries, wide_entries, year_column, years_across

SCALING_FACTORS: dict[str, Unit] = {"2": "percent", "3": "per-mille"}  # powers of ten
LARGEST_RATE = 0.2


class Scale(NamedTuple):
    figures: dict[tuple[int, int], Figure]
    """By age and year. A scale by age alone has the one year 0."""
    sign: Unit | None
    stated: Unit | None
    """The unit by that sign, or else by the file's words or its scaling factor."""


def improvement(
    file: SoaFile | AgeColumns, settings: ImprovementSettings, base_year: int, notes: Notes
) -> Improvement:
    label = settings.source
    if isinstance(file, SoaFile):
        figures, sign, scale = _soa_scale(file, settings, notes)
    else:
        figures, sign, scale = _columns_scale(file, settings, notes)
    if sign and (sign != "percent" or settings.unit == "rate"):
        raise InputError(f"{label}: the cells are marked as {sign}; give rates, or percent")
    if settings.unit in ("rate", "percent"):
        scale = "percent" if settings.unit == "percent" else None
    notes["unit"] = scale or "rate"
    sense = -1 if settings.falls == "negative" else 1
    if sense < 0:
        notes["sign"] = "a negative figure is a fall"
    per = sense * DIVISORS[scale or "qx"]
    years = by_year({key: Figure(f.place, f.value / per) for key, f in figures.items()}, label)
    ages = {age for age, _ in figures}
    refuse(
        f"{label}: the year {year} has no rate for age {min(ages - set(column))}; give one"
        for year, column in years.items()
        if len(column) < len(ages)
    )
    columns = [without_gaps(column, label) for column in years.values()]
    _check_shape(years[min(years)], label, settings, notes)
    falls = [figure for column in columns for figure in column]
    _check_size(falls, label, scale, settings)
    _ask_about_rises(falls, label, settings, notes)
    notes["ages"] = f"{span(ages)}; the nearest rate applies beyond"
    if min(years):
        notes["years"] = f"{span(years)}; the nearest rate applies beyond"
    rates = np.array([[float(figure.value) for figure in column] for column in columns]).T
    if settings.unit == "exponential":
        notes["unit"] = f"exponential {scale or 'trend'} F; the yearly fall is 1 − exp(−F)"
        rates = -np.expm1(-rates)
    return Improvement(rates, min(ages), base_year, first_year=min(years))


def _soa_scale(file: SoaFile, settings: ImprovementSettings, notes: Notes) -> Scale:
    label = settings.source
    if file.content not in ("Projection Scale", ""):
        raise InputError(f"{label}: holds {file.content!r}, not an improvement scale; choose one")
    if says("exponential", f"{file.name} {file.comments}") and not settings.unit:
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
        entries = {(age, 0): entry for (age,), entry in part.entries.items()}
    elif sorted(part.used_axes) == ["age", "year"] and all(t >= 1800 for _, t in part.by_age):
        entries = part.by_age
    else:
        raise InputError(f"{label}: not by age and calendar year; choose a scale that is")
    figures, sign = read_figures(entries, settings.decimal, notes)
    large = _are_large(figures.values())
    stated = sign or _scaling_factor(part.scaling, large, label, settings, notes)
    return Scale(figures, sign, stated)


def _columns_scale(columns: AgeColumns, settings: ImprovementSettings, notes: Notes) -> Scale:
    years = year_column(columns)
    if across := years_across(columns, settings.column):
        column, entries = min(across.values()), wide_entries(columns, across, notes, bands=True)
    else:
        if settings.column is None:
            column = columns.only(columns.with_figures(without=[years]))
        else:
            column = columns.find(settings.column, "column", notes)
        if years is None:
            entries = {(age, 0): x for age, x in columns.entries(column, bands=True).items()}
            columns.record(column, notes)
        else:
            entries = long_entries(columns, column, years, notes, bands=True)
    figures, sign = read_figures(entries, settings.decimal, notes)
    texts = columns.context(column) + columns.titles[::-1]
    headed = not across and mentions("table.percent", texts[0])
    titled = _are_large(figures.values()) and stated_scale(texts) == "percent"
    scale = sign or ("percent" if headed or titled else None)
    wording = " ".join([columns.name(columns.keys[0]), *texts, *columns.footnotes()])
    if hint := says("exponential", wording) or says("often_exponential", wording):
        doubt = f"{hint[:60]!r} points to an exponential trend"
        if settings.unit is None:
            ask(
                notes,
                f'{columns.label}: {doubt}; set `unit = "exponential"` if it is one, or '
                f'`unit = "{scale or "rate"}"` if these are yearly falls',
            )
        elif settings.unit == "percent" and not scale:  # it may only be meant as a scale
            disagrees(notes, f"{doubt}, but `unit` has it read as yearly falls")
    return Scale(figures, sign, scale)


def _are_large(figures: Iterable[Figure]) -> bool:
    """Whether figures are too large for plain rates, and so bear out a scale that a file names."""
    return any(abs(figure.value) > LARGEST_RATE for figure in figures)


def _check_shape(
    by_age: Mapping[int, Figure], label: str, settings: ImprovementSettings, notes: Notes
) -> None:
    """Death rates rise by about a tenth with each year of adult age. No scale does so for long."""
    adult = [figure.value for age, figure in sorted(by_age.items()) if 35 <= age <= 90]
    five_years_apart = zip(adult, adult[5:], strict=False)  # which evens out raw rates and bands
    rises = [later > Decimal("1.15") * now > 0 for now, later in five_years_apart]
    if len(rises) < 8 or sum(rises) < 0.9 * len(rises) or adult[-1] < 3 * adult[0]:
        return
    text = f"the figures rise with age from {adult[0]:f} to {adult[-1]:f}, as death rates do"
    remedy = "give death rates by year as the table's `source`, with `columns_are`"
    if settings.unit is None:
        raise InputError(f"{label}: {text}, so they are not yearly falls in mortality; {remedy}")
    warn(notes, "table-unusual-rates", f"{text}, but are read as yearly falls; {remedy}")


def _check_size(
    figures: list[Figure], label: str, scale: Unit | None, settings: ImprovementSettings
) -> None:
    place, largest = max(figures, key=lambda figure: abs(figure.value))
    trend = settings.unit == "exponential"
    if abs(largest) > LARGEST_RATE:
        remedy = "put % in the header" if trend else 'set `unit` to "percent"'
        raise InputError(
            f"{place}: {largest:%} a year is too large for a mortality improvement; give yearly "
            f"falls such as 0.015, or {remedy}"
        )
    if scale and 0 < abs(largest) < 0.001:
        remedy = "remove the scale from the header" if trend else 'set `unit` to "rate"'
        raise InputError(f"{label}: read as {scale}, no rate reaches 0.1%; {remedy}")
    if largest < 0 and (trend or not settings.unit) and all(f.value <= 0 for f in figures):
        falls, sign = ("positive", "no") if settings.falls == "negative" else ("negative", "a")
        raise InputError(
            f'{label}: no rate is a fall, so mortality would only rise; set `falls` to "{falls}" '
            f'if a fall has {sign} minus sign here, or `unit` to "rate" or "percent" if a rise '
            "is meant"
        )


def _ask_about_rises(
    falls: list[Figure], label: str, settings: ImprovementSettings, notes: Notes
) -> None:
    """A scale with the opposite sign may have a few rises, at the highest ages for example."""
    rises = sum(figure.value < 0 for figure in falls)
    confirmed = settings.falls or settings.unit == "rate"
    if rises > 3 * sum(figure.value > 0 for figure in falls) and not confirmed:
        ask(
            notes,
            f"{label}: {rises:,} of the {len(falls):,} figures are negative, so mortality would "
            'mostly rise; set `falls = "negative"` if a fall has a minus sign here, or else '
            '`falls = "positive"`',
        )


def _scaling_factor(
    factor: str, large: bool, label: str, settings: ImprovementSettings, notes: Notes
) -> Unit | None:
    """The scale that XTbML's scaling factor gives, if the size of the figures bears it out."""
    if not factor.strip("0.,"):
        return None
    scale = SCALING_FACTORS.get(re.sub(r"^[+-]|\.0+$", "", factor)) if large else None
    stated = settings.unit in ("rate", "percent")
    if not (scale or stated or factor == "1"):
        raise InputError(
            f'{label}: has the scaling factor {factor}; set `unit` to "rate" or "percent", or give '
            "the plain figures with the factor 0"
        )
    if not (scale or settings.unit):
        ask(
            notes,
            f'{label}: has the scaling factor {factor}, which is not applied; set `unit = "rate"` '
            'if 0.015 here is a fall of 1.5% a year, or `unit = "percent"` if 1.5 is',
        )
    elif not (scale or stated) or (stated and scale == "per-mille"):
        disagrees(notes, f"the file's scaling factor {factor} is not applied; check `unit`")
    return scale
