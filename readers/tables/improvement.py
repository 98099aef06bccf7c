"""Improvement scales: yearly falls in mortality by age, or by age and calendar year.

A rate r multiplies mortality by 1 − r, and an exponential trend F by exp(−F). The two look alike
and load just as well, so a trend is converted only if `unit` says so, and words that point to one
raise a question.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from decimal import Decimal

import numpy as np

from ...actuarial.mortality import Improvement
from ..errors import InputError
from ..questions import ask
from ..settings.tables import ImprovementSettings, Unit
from .column_layout import Columns
from .death_rates import DIVISORS
from .entries import Figure, Notes, read_figures, refuse, shortened, span, warn, without_gaps
from .soa_file import SoaFile
from .wording import EXPONENTIAL, OFTEN_EXPONENTIAL, SCALES, stated_scale
from .year_layout import column_entries, soa_entries

SCALING_FACTORS: dict[str, Unit] = {"2": "percent", "3": "per-mille"}  # powers of ten
LARGEST_RATE = 0.2


def improvement(
    file: SoaFile | Columns, label: str, settings: ImprovementSettings, base_year: int, notes: Notes
) -> Improvement:
    if isinstance(file, SoaFile):
        entries, scaling = soa_entries(file, label, settings, notes)
        figures, sign = read_figures(entries, settings.decimal, notes)
        scale = sign or _scaling_factor(
            scaling, _are_large(figures.values()), label, settings, notes
        )
    else:
        entries, texts = column_entries(file, settings, notes)
        figures, sign = read_figures(entries, settings.decimal, notes)
        texts += file.header.titles[::-1]
        headed = "column" in notes and SCALES["percent"].search(texts[0].lower())
        titled = _are_large(figures.values()) and stated_scale(texts) == "percent"
        scale = sign or ("percent" if headed or titled else None)
        _ask_about_trend(file, texts, scale, settings, notes)
    if sign and (sign != "percent" or settings.unit == "rate"):
        raise InputError(f"{label}: the cells are marked as {sign}; give rates, or percent")
    if settings.unit in ("rate", "percent"):
        scale = "percent" if settings.unit == "percent" else None
    notes["unit"] = scale or "rate"
    sense = -1 if settings.falls == "negative" else 1
    if sense < 0:
        notes["sign"] = "a negative figure is a fall"
    by_year: dict[int, dict[int, Figure]] = defaultdict(dict)
    for (age, year), (place, value) in sorted(figures.items()):
        by_year[year][age] = Figure(place, sense * value / DIVISORS[scale or "qx"])
    without_gaps({year: column[min(column)] for year, column in by_year.items()}, label, "year")
    ages = {age for age, _ in figures}
    refuse(
        f"{label}: the year {year} has no rate for age {min(ages - set(column))}; give one"
        for year, column in by_year.items()
        if len(column) < len(ages)
    )
    columns = [without_gaps(by_year[year], label) for year in sorted(by_year)]
    _check_shape(by_year[min(by_year)], label, settings, notes)
    falls = [figure for column in columns for figure in column]
    _check_size(falls, label, scale, settings)
    _ask_about_rises(falls, label, settings, notes)
    notes["ages"] = f"{span(ages)}; the nearest rate applies beyond"
    if min(by_year):
        notes["years"] = f"{span(by_year)}; the nearest rate applies beyond"
    rates = np.array([[float(figure.value) for figure in column] for column in columns]).T
    if settings.unit == "exponential":
        notes["unit"] = f"exponential {scale or 'trend'} F; the yearly fall is 1 − exp(−F)"
        rates = -np.expm1(-rates)
    return Improvement(rates, min(ages), base_year, first_year=min(by_year))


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


def _ask_about_trend(
    columns: Columns,
    texts: list[str],
    scale: Unit | None,
    settings: ImprovementSettings,
    notes: Notes,
) -> None:
    ages = columns.header.names[columns.header.age_columns[0]]
    wording = " ".join([*ages, *texts, *columns.footnotes()])
    match = EXPONENTIAL.search(wording) or OFTEN_EXPONENTIAL.search(wording)
    if not match:
        return
    doubt = f"{shortened(match[0], 60)!r} points to an exponential trend"
    if settings.unit is None:
        ask(
            notes,
            f'{columns.label}: {doubt}; set `unit = "exponential"` if it is one, or '
            f'`unit = "{scale or "rate"}"` if these are yearly falls',
        )
    elif settings.unit == "percent" and not scale:  # it may only be meant as a scale
        warn(notes, "table-layout-disagrees", f"{doubt}, but `unit` has it read as yearly falls")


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
        warn(
            notes,
            "table-layout-disagrees",
            f"the file's scaling factor {factor} is not applied; check `unit`",
        )
    return scale
