"""A sheet of EIOPA's monthly workbook of risk-free rates.

Each column has a country, an identifier such as EUR_31_12_2025_SWP_LLP_20_EXT_40_UFR_3.30, its
parameters, and then a rate for each year. The date is taken from the identifier, because the
workbook's titles can still show an earlier month.
"""

import re
from datetime import date

from .. import limits
from ..errors import InputError
from ..files.grid import Grid, RawValue, fold
from ..settings.curves import CurveSettings
from ..tables.entries import Notes, at, is_numeric, shortened
from .points import Points, entries, find_column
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
    top, left = corner
    _check_sheet(fold(notes.get("sheet", "")), label)
    # The identifiers, between the countries and the parameters, may be missing.
    identified = top > 1 and any(
        re.search(r"[_\d]", str(x)) for x in grid.rows[top - 1][1][left + 1 :]
    )
    row, header = grid.rows[max(top - 1 - identified, 0)]
    titles = {k: str(raw) for k, raw in enumerate(header) if k > left and raw != ""}
    if not (top and titles):
        raise InputError(
            f"{label}, row {row}: no names of countries were found; in the published workbook, "
            f"{SHEETS}"
        )
    if settings.unit == "percent":
        raise InputError(
            f"{label}: EIOPA stores its rates as decimals (0.03 for 3%), however Excel shows "
            "them; remove `unit`"
        )
    if settings.compounding == "continuous":
        raise InputError(f"{label}: EIOPA's rates are yearly compounded; remove `compounding`")
    column = find_column(titles, settings.column, f"{label}, row {row}")
    notes |= {"layout": "EIOPA", "column": titles[column]}
    own_date = _date_in(str(at(grid.rows[top - 1][1], column)), notes)
    check_date(own_date, day, label, settings, notes)
    for _, raw_values in grid.rows[top:]:
        if not _is_label(name := at(raw_values, left)):
            break
        parameter = PARAMETERS.get(fold(str(name)), (f"parameter {shortened(str(name), 40)}", ""))
        if (value := at(raw_values, column)) not in ("", "n/a"):
            text = f"{value:g}" if isinstance(value, float) else str(value)
            notes[parameter[0]] = text + parameter[1]
        top += 1
    if re.search(r"[1-9]", notes.get("volatility adjustment", "")):
        notes["kind"] = WITH_VA
    note_kind([titles[column], notes.get("sheet", "")], notes)
    years = entries(grid.rows[top:], left, "maturity", label)
    for year, (place, raw) in enumerate(years, 1):
        if str(raw) != str(year):
            raise InputError(
                f"{place}: {str(raw)[:60]!r} where EIOPA has year {year}; "
                "use the workbook as it is published"
            )
    return Points(years, entries(grid.rows[top:], column, titles[column], label), True, "share")


def _corner(grid: Grid) -> tuple[int, int] | None:
    """Where the parameters start, among the filled rows. Any labelled row above year 1 is one."""
    rows = [raw_values for _, raw_values in grid.rows[: limits.HEADER_WITHIN]]
    for left in range(5):
        if top := _below_identifiers(rows, left):
            return top, left
        known = [n for n, values in enumerate(rows) if fold(str(at(values, left))) in PARAMETERS]
        if len(known) > 1 or any(fold(str(at(rows[n], left))) == "couponfreq" for n in known):
            top = known[0]
            while top and _is_label(at(rows[top - 1], left)) and _has_figure(rows[top - 1][left:]):
                top -= 1
            return top, left
    return None


def _below_identifiers(rows: list[list[RawValue]], left: int) -> int | None:
    """The first of the labelled rows between the identifiers and year 1, whatever they say."""
    labels = [at(values, left) for values in rows]
    top = year_one = next((n for n, label in enumerate(labels) if str(label) == "1"), 0)
    while top and _is_label(labels[top - 1]):
        top -= 1
    identified = top > 1 and IDENTIFIED.match(str(at(rows[top - 1], left + 1)))
    with_figures = any(_has_figure(values[left:]) for values in rows[top:year_one])
    return top if identified and with_figures else None


def _is_label(raw: RawValue) -> bool:
    return any(map(str.isalpha, str(raw)))


def _has_figure(values: list[RawValue]) -> bool:
    return any(is_numeric(raw) or raw == "n/a" for raw in values)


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
