"""A sheet of EIOPA's monthly workbook of risk-free rates.

Each column has a country, an identifier such as EUR_31_12_2025_SWP_LLP_20_EXT_40_UFR_3.30, its
parameters, and then a rate for each year. The date is taken from the identifier, because the
workbook's titles can still show an earlier month.
"""

import re
from datetime import date

from ..errors import InputError
from ..files.grid import Grid, fold
from ..settings.curves import CurveSettings
from ..tables.entries import Notes, at, warn
from .points import Points, entries, find_column

PARAMETERS = {
    "couponfreq": ("coupons a year", ""),
    "llp": ("last liquid point", " years"),
    "convergence": ("convergence period", " years"),
    "ufr": ("ultimate forward rate", "%"),
    "alpha": ("alpha", ""),
    "cra": ("credit risk adjustment", " bp"),
    "va": ("volatility adjustment", " bp"),
}
IDENTIFIER = re.compile(r"[A-Z]+_(\d\d?)_(\d\d?)_(\d{4})_")
SHEETS = "set `sheet` to 'RFR_spot_no_VA' or 'RFR_spot_with_VA'"


def is_eiopa(grid: Grid) -> bool:
    return _corner(grid) is not None


def eiopa_points(
    grid: Grid, label: str, settings: CurveSettings, day: date | None, notes: Notes
) -> Points:
    top, left = _corner(grid) or (0, 0)
    _check_sheet(fold(notes.get("sheet", "")), label)
    row, header = grid.rows[max(top - 2, 0)]
    titles = {k: str(raw) for k, raw in enumerate(header) if k > left and raw != ""}
    if not (top and titles):
        raise InputError(f"{label}, row {row}: no countries; in the published workbook, {SHEETS}")
    if settings.unit == "percent":
        raise InputError(f"{label}: EIOPA's rates are shares, however shown; remove `unit`")
    column = find_column(titles, settings.column, f"{label}, row {row}")
    notes |= {"layout": "EIOPA", "column": titles[column]}
    _note_date(str(at(grid.rows[top - 1][1], column)), label, day, notes)
    for _, raw_values in grid.rows[top:]:
        if not (parameter := PARAMETERS.get(fold(str(at(raw_values, left))))):
            break
        if (value := at(raw_values, column)) not in ("", "n/a"):
            text = f"{value:g}" if isinstance(value, float) else str(value)
            notes[parameter[0]] = text + parameter[1]
        top += 1
    years = entries(grid.rows[top:], left, "maturity", label)
    for year, (place, raw) in enumerate(years, 1):
        if str(raw) != str(year):
            raise InputError(
                f"{place}: {str(raw)[:60]!r} where EIOPA has year {year}; "
                "use the workbook as it is published"
            )
    return Points(years, entries(grid.rows[top:], column, titles[column], label), True, "share")


def _corner(grid: Grid) -> tuple[int, int] | None:
    """Where the names of the parameters start, among the filled rows."""
    for top, (_, raw_values) in enumerate(grid.rows[:10]):
        for left, raw in enumerate(raw_values[:5]):
            if fold(str(raw)) == "couponfreq":
                return top, left
    return None


def _check_sheet(sheet: str, label: str) -> None:
    if "shock" in sheet:
        raise InputError(
            f"{label}: EIOPA publishes its shock sheets as formulas with stale results (0.01, 0 or "
            f"nothing at every maturity), so they hold no curve; {SHEETS}, or recalculate the "
            "workbook and copy the shocked rates to a file with the columns `maturity` and `spot`"
        )
    if sheet == "va":
        raise InputError(f"{label}: this is the volatility adjustment, and no curve; {SHEETS}")


def _note_date(identifier: str, label: str, day: date | None, notes: Notes) -> None:
    match = IDENTIFIER.match(identifier)
    try:
        curve_date = date(int(match[3]), int(match[2]), int(match[1])) if match else None
    except ValueError:
        curve_date = None
    if curve_date:
        notes |= {"identifier": identifier, "reference date": str(curve_date)}
    if day and curve_date != day:
        stated = f"is of {curve_date}" if curve_date else "has no date below its name"
        warn(
            notes,
            "curve-other-date" if curve_date else "curve-undated",
            f"{label}: the curve {stated}, but the valuation date is {day}; "
            "check that this is the workbook of that month",
        )
