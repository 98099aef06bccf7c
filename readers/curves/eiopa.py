"""A sheet of EIOPA's monthly workbook of risk-free rates.

Each column has a country, an identifier such as EUR_31_12_2025_SWP_LLP_20_EXT_40_UFR_3.30, its
parameters, and then a rate for each year. The date is taken from the identifier, because the
workbook's titles can still show an earlier month.
"""

import re
from datetime import date

from .. import limits
from ..errors import InputError
from ..files.grid import Grid
from ..files.names import fold
from ..settings.curves import CurveSettings
from ..tables.columns import Columns
from ..tables.entries import Notes, at, is_numeric, shortened
from ..tables.header import Header
from .plain import MATURITIES
from .points import Points
from .reference_date import check_date
from .wording import WITH_VA, note_kind

PARAMETERS = {
    "couponfreq": ("coupons a year", ""),
    "llp": ("last liquid point", " years"),
    "convergence": ("convergence period", " years"),
    "ufr": ("ultimate forward rate", "%"),
    "alpha": ("alpha", ""),
    "cra": ("credit risk adjustment", " bp"),
    "va": ("volatility adjustment", " bp"),
    "volatilityadjustment": ("volatility adjustment", " bp"),
}
IDENTIFIER = re.compile(r"[A-Z]+_(\d\d?)_(\d\d?)_(\d{4})_")
IDENTIFIED = re.compile(r"[A-Z]{2,3}_")
SHEETS = "set `sheet` to 'RFR_spot_no_VA' or 'RFR_spot_with_VA'"


def eiopa_points(
    grid: Grid, label: str, settings: CurveSettings, day: date | None, notes: Notes
) -> Points | None:
    """None unless the sheet has EIOPA's layout."""
    if not (corner := _corner(grid)):
        return None
    top, year_one, left = corner
    _check_sheet(fold(notes.get("sheet", "")), label)
    # The identifiers, between the countries and the parameters, may be missing.
    above = grid.rows[top - 1][1]
    identified = top > 1 and any(re.search(r"[_\d]", str(raw)) for raw in above[left + 1 :])
    columns = Columns(
        grid, label, MATURITIES, Header(max(top - 1 - identified, 0), top - identified, [left])
    )
    countries = [k for k, name in enumerate(columns.names) if name and k > left]
    if not countries:
        raise InputError(
            f"{label}: no names of countries were found; in EIOPA's workbook, {SHEETS}"
        )
    if settings.unit == "percent":
        raise InputError(
            f"{label}: EIOPA stores its rates as decimals (0.03 for 3%), however Excel shows "
            "them; remove `unit`"
        )
    if settings.compounding == "continuous":
        raise InputError(f"{label}: EIOPA's rates are yearly compounded; remove `compounding`")
    if settings.column is None:
        raise columns.ask_for("column", "has a curve for each country", countries)
    column = columns.find(settings.column, "column", notes, by_position=False)
    if column not in countries:
        raise columns.ask_for("column", f"column {column + 1} holds no curve", countries)
    notes |= {"layout": "EIOPA", "column": columns.name(column)}
    check_date(_date_in(str(at(above, column)), notes), day, label, settings, notes)
    for _, values in grid.rows[top:year_one]:
        name, value = str(at(values, left)), at(values, column)
        note, unit = PARAMETERS.get(fold(name), (f"parameter {shortened(name, 40)}", ""))
        if value not in ("", "n/a"):
            notes[note] = f"{value:g}{unit}" if isinstance(value, float) else f"{value}{unit}"
    if re.search(r"[1-9]", notes.get("volatility adjustment", "")):
        notes["kind"] = WITH_VA
    note_kind([columns.name(column), notes.get("sheet", "")], notes)
    years, rates = (list(columns.cells(k, grid.rows[year_one:]).values()) for k in (left, column))
    for year, (place, raw) in enumerate(years, 1):
        if str(raw) != str(year):
            raise InputError(
                f"{place}: {str(raw)[:60]!r} where EIOPA has year {year}; "
                "use the workbook as it is published"
            )
    return Points(years, rates, "years", "share")


def _corner(grid: Grid) -> tuple[int, int, int] | None:
    """Where the parameters and the years start among the filled rows, and their column.

    The parameters are the labelled rows above year 1. An identifier or their names show them.
    """
    rows = [values for _, values in grid.rows[: limits.HEADER_WITHIN]]
    for left in range(5):
        labels = [str(at(values, left)) for values in rows]
        top = year_one = next((n for n, text in enumerate(labels) if text.isdecimal()), 0)
        while top and any(map(str.isalpha, labels[top - 1])):
            top -= 1
        with_figures = [n for n in range(top, year_one) if any(map(is_numeric, rows[n][left:]))]
        if with_figures and top > 1 and IDENTIFIED.match(str(at(rows[top - 1], left + 1))):
            return top, year_one, left
        known = [n for n in range(top, year_one) if fold(labels[n]) in PARAMETERS]
        if len(known) > 1 or "couponfreq" in (fold(labels[n]) for n in known):
            return min(known + with_figures), year_one, left
    return None


def _check_sheet(sheet: str, label: str) -> None:
    if "shock" in sheet:
        raise InputError(
            f"{label}: EIOPA publishes its shock sheets as formulas with stale results (0.01, 0 or "
            f"nothing at every maturity), so they hold no curve; {SHEETS}, or recalculate the "
            "workbook and copy the shocked rates to a file with the columns `maturity` and `spot`"
        )
    if sheet == "va":
        raise InputError(
            f"{label}: this sheet holds the volatility adjustment, not a yield curve; {SHEETS}"
        )


def _date_in(identifier: str, notes: Notes) -> date | None:
    match = IDENTIFIER.match(identifier)
    try:
        curve_date = date(int(match[3]), int(match[2]), int(match[1])) if match else None
    except ValueError:
        curve_date = None
    if curve_date:
        notes |= {"identifier": identifier, "reference date": str(curve_date)}
    return curve_date
