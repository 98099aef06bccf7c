"""A curve's maturities in years, from numbers or from tenors such as 6M and 10Y."""

import re
from datetime import date
from itertools import pairwise

from ..errors import InputError
from ..files.conventions import normal
from ..files.raw_values import RawValue
from ..settings.curves import CurveSettings
from ..tables.entries import Entry, refuse
from ..words import words
from .points import Points, every_figure

LONGEST = 200
LONGEST_USUAL = 150  # EIOPA's
TENOR = re.compile(
    rf"([\d.,]+)[ _-]?(?:({words('curve.years')})|({words('curve.months')}))", re.IGNORECASE
)
DATE = re.compile(r"\d{1,4}([-/.])\w{1,9}\1\d{1,4}(?:[ T].*)?|\d{4}-\d\d")
IN_YEARS = "give years from the valuation date, or write months as 6M"


def is_maturity(raw_value: RawValue) -> bool:
    text = normal(str(raw_value))
    return bool(TENOR.fullmatch(text) or re.fullmatch(r"\d{1,3}(?:[.,]\d+)?", text))


def read_maturities(points: Points, settings: CurveSettings) -> tuple[float, ...]:
    unit = points.maturity_unit or settings.maturity_unit
    bare_per_year = {None: None, "years": 1, "months": 12}[unit]
    if points.maturity_unit == "years" and settings.maturity_unit == "months":
        raise InputError(
            f"{points.maturities[0].place}: the file gives its maturities in years; "
            "remove `maturity_unit`"
        )
    entries, per_year = [], []
    for place, raw_value in points.maturities:
        text = normal(str(raw_value))
        if isinstance(raw_value, date) or DATE.fullmatch(text):
            raise InputError(f"{place}: {text[:60]} is a date; {IN_YEARS}")
        if re.fullmatch(r"[\d.,]+ ?(?:[%‰]|[dw]|days?|weeks?)|o/?n", text, re.IGNORECASE):
            raise InputError(f"{place}: {text[:60]!r} is neither years nor months; {IN_YEARS}")
        tenor = TENOR.fullmatch(text)
        entries.append(Entry(place, tenor[1] if tenor else raw_value))
        per_year.append((12 if tenor[3] else 1) if tenor else bare_per_year)
    figures, _ = every_figure(entries, "maturity", settings.decimal, {})
    places = [figure.place for figure in figures]
    years = [float(f.value) / (per or 1) for f, per in zip(figures, per_year, strict=True)]
    _check(list(zip(places, years, strict=True)))
    bare = [year for year, per in zip(years, per_year, strict=True) if per is None]
    if _look_like_months(bare):
        raise InputError(
            f"{places[-1]}: maturities that run to {bare[-1]:g} like these look like months; if "
            'so, set `maturity_unit = "months"`, and if not, `maturity_unit = "years"`'
        )
    return tuple(years)


def _check(years: list[tuple[str, float]]) -> None:
    for place, year in years:
        if year > LONGEST:
            raise InputError(
                f"{place}: {year:g} is beyond the limit of {LONGEST} years, so these may be "
                f"months, days or dates; {IN_YEARS}"
            )
    refuse(
        f"{place}: a maturity of {year:g} is not above 0; remove the row"
        for place, year in years
        if year <= 0
    )
    refuse(
        f"{place}: maturity {year:g} is repeated; keep one row for it"
        if year == before
        else f"{place}: maturity {year:g} follows {before:g}; keep one curve, shortest first"
        for (_, before), (place, year) in pairwise(years)
        if year <= before
    )


def _look_like_months(numbers: list[float]) -> bool:
    """Whole numbers that run further than curves do, or in steps such as 3, 6, 12, 24."""
    if not numbers or not all(number.is_integer() for number in numbers):
        return False
    steps = all(number in (1, 2, 3, 9) or number % 6 == 0 for number in numbers)
    quarters = all(number % 3 == 0 for number in numbers)
    return numbers[-1] > LONGEST_USUAL or ((steps or quarters) and bool({12, 24} & {*numbers}))
