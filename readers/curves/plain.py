"""A text file or a sheet with a column of maturities and one or more of rates.

No figure tells a forward rate from a spot rate, so words must: a header that names something
else is refused, and a title that does draws a warning.
"""

import re

from .. import limits
from ..errors import InputError
from ..files.conventions import normal
from ..files.grid import Grid, RawValue
from ..tables.entries import Notes, NumberedRow, refuse, shortened, warn
from .points import Points, entries, find_column

YEARS = r"years?|yrs?|y|jahr|jahren?|ans|années?|anni"
SHORTER = r"months?|mths?|mo|m|monaten?|mois|mesi|quarters?|weeks?|days?|tagen?|jours|dates?"
TERM = r"maturity|maturities|term|tenor|(?:rest)?laufzeit|maturité|échéance|scadenza|time|t"
MATURITY = re.compile(rf"(?:time to )?(?:{TERM})(?: (?:in |en )?(?:{YEARS}|{SHORTER}))?")
SPOT = re.compile(r"(?:(?:spot|zero(?: coupon)?)(?: ?rates?)?|rates?)(?: in)?(?: percent| pct)?")
PERCENT = re.compile(r"(?<!\d)(?<!\d )(?:%|per ?cent|pct|prozent)", re.IGNORECASE)
NOT_SPOT = {
    "discount factors": r"discount(?! (?:rates?|curve))|discountfactors?|df|factors?|prices?"
    r"|\w*faktor(?:en)?",
    "forward rates": r"forward\w*|fwd\w*|terminzins\w*",
    "par rates": r"par(?: rates?| yields?|$)|swap rates?|ytm|yield to maturity",
    "rates with another compounding": r"continuous\w*|stetig\w*|semi ?annual\w*"
    r"|(?:monthly|quarterly|daily) compound\w*",
    "basis points": r"bps?|basis points?",
}
REMARK = re.compile(r"[#*(]*\s*[^\W\d]")


def plain_points(grid: Grid, label: str, wanted: str | None, notes: Notes) -> Points:
    top, left = _header(grid, label)
    row, header = grid.rows[top]
    place, term = f"{label}, row {row}", str(header[left])
    if re.search(rf"\b(?:{SHORTER})$", _words(term)):
        raise InputError(
            f"{place}, column {term!r}: by this header the maturities are not in years; call it "
            "`maturity`, and give years from the valuation date, or write months as 6M"
        )
    titles = {k: str(raw) for k, raw in enumerate(header) if k != left and raw != ""}
    column = _rate_column(titles, wanted, place)
    title = titles[column]
    if other := _other_quantity(title):
        raise InputError(
            f"{place}, column {title!r}: by this header these are {other}; give yearly compounded "
            "spot rates, or if that is what they are, call the column `spot`"
        )
    above = [str(raw) for _, raw_values in grid.rows[:top] for raw in raw_values if raw != ""]
    rows, below = _without_remarks(grid.rows[top + 1 :])
    years, rates = entries(rows, left, term, label), entries(rows, column, title, label)
    _check_rows(grid.rows[:top], rows, header, label)
    notes |= {"maturity column": term, "column": title}
    if len(titles) > 1:
        notes["other columns"] = shortened(", ".join(t for t in titles.values() if t != title), 200)
    if asides := above + below:
        notes["titles and remarks"] = shortened("; ".join(asides), 200)
    for text in [*asides, notes.get("sheet", "")]:
        if other := _other_quantity(text):
            warn(
                notes,
                "curve-maybe-not-spot",
                f"{label}: {shortened(text, 100)!r} may mean {other}, but column {title!r} is read "
                "as yearly compounded spot rates; if that is right, remove those words",
            )
            break
    if months := [text for text in asides if "in months" in _words(text)]:
        warn(
            notes,
            "curve-maybe-months",
            f"{label}: {shortened(months[0], 100)!r} speaks of months, but maturities are read as "
            "years unless written as 6M; if that is right, remove those words",
        )
    percent = any(PERCENT.search(text) for text in [title, *asides])
    in_years = re.search(rf"\b(?:{YEARS})$", _words(term))
    return Points(years, rates, bool(in_years), "percent" if percent else None)


def _words(raw: RawValue) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", normal(str(raw)))
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))


def _header(grid: Grid, label: str) -> tuple[int, int]:
    """The header among the filled rows, and its column of maturities."""
    for pattern in (MATURITY, re.compile(YEARS), re.compile(SHORTER)):
        for top, (row, raw_values) in enumerate(grid.rows[: limits.HEADER_WITHIN]):
            columns = [k for k, raw in enumerate(raw_values) if pattern.fullmatch(_words(raw))]
            if len(columns) > 1:
                raise InputError(
                    f"{label}, row {row}: both {raw_values[columns[0]]!r} and "
                    f"{raw_values[columns[1]]!r} could be the maturities; rename or remove one"
                )
            if columns and len(raw_values) - raw_values.count("") > 1:
                return top, columns[0]
    raise InputError(
        f"{label}: no header with `maturity` (in years) and `spot`; add one above a row for each "
        "maturity, or check `sheet` and `separator`"
    )


def _rate_column(titles: dict[int, str], wanted: str | None, place: str) -> int:
    """By default it is the column `spot`, or the only column if its header means the same."""
    if wanted is None:
        spots = [title for title in titles.values() if SPOT.fullmatch(_words(title))]
        if len(titles) == 1 and (spots or _other_quantity(*titles.values())):
            return next(iter(titles))
        if len(spots) == 1 and _words(spots[0]).startswith("spot"):
            wanted = spots[0]
    return find_column(titles, wanted, place)


def _other_quantity(text: str) -> str | None:
    words = _words(text)
    return next((what for what, p in NOT_SPOT.items() if re.search(rf"\b(?:{p})\b", words)), None)


def _without_remarks(rows: list[NumberedRow]) -> tuple[list[NumberedRow], list[str]]:
    """Lines of words below the last point, such as its source, are not points."""
    end, remarks = len(rows), []
    for _, raw_values in reversed(rows[-limits.HEADER_WITHIN :]):
        text, *more = (str(raw) for raw in raw_values if raw != "")
        if more or not REMARK.match(text):
            break
        end -= 1
        remarks.append(text)
    return rows[:end], remarks[::-1]


def _check_rows(
    above: list[NumberedRow], rows: list[NumberedRow], header: list[RawValue], label: str
) -> None:
    """Refuse figures that would be left out: above the header, or to the right of it."""
    refuse(
        f"{label}, row {row}: figures above the header; move them below it, or remove the row"
        for row, raw_values in above
        if sum(bool(re.fullmatch(r"-?[\d.,]+%?", str(raw))) for raw in raw_values) > 1
    )
    width = max(k for k, raw in enumerate(header, 1) if raw != "")
    refuse(
        f"{label}, row {row}, column {k}: {str(raw)[:60]!r} has no header; add one, or if a "
        "decimal comma has split a number, save the file with semicolons"
        for row, raw_values in rows
        for k, raw in enumerate(raw_values[width:], width + 1)
        if raw != ""
    )
