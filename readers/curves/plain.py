"""A text file or a sheet with a column of maturities and one or more of rates.

No figure tells a forward rate from a spot rate, so words must: a header that names something
else is refused, and a title that does raises a question.
"""

import re
from itertools import pairwise

from .. import limits
from ..errors import InputError
from ..files.grid import Grid, RawValue
from ..questions import ask
from ..settings.curves import CurveSettings
from ..settings.tables import Column
from ..tables.entries import Entry, Notes, NumberedRow, at, is_numeric, refuse, shortened, warn
from ..words import words
from .maturities import is_maturity
from .points import Points, entries, find_column
from .reference_date import check_date
from .wording import PERCENT, note_kind, other_quantities, other_quantity, remedy, spaced

YEARS, TERM = words("curve.years"), words("curve.maturity")
SHORTER = f"{words('curve.months')}|{words('curve.other_times')}"
MATURITY = re.compile(rf"(?:time to )?(?:{TERM})(?: (?:in |en )?(?:{YEARS}|{SHORTER}))?")
SPOT = re.compile(
    r"(?:(?:spot|zero(?: coupon| spot)?)(?: ?rates?)?|rates?)(?: in)?(?: percent| pct)?"
)
REMARK = re.compile(r"[#*(]*\s*[^\W\d]")


def plain_points(grid: Grid, label: str, settings: CurveSettings, notes: Notes) -> Points:
    top, left = _header(grid, label, settings.maturity_column)
    row, header = grid.rows[top]
    place, term = f"{label}, row {row}", str(at(header, left)) or str(left + 1)
    confirmed = settings.maturity_column is not None or settings.maturity_unit == "months"
    if re.search(rf"\b(?:{SHORTER})$", spaced(term)) and not confirmed:
        raise InputError(
            f"{place}, column {term!r}: by this header the maturities are not in years; call it "
            "`maturity`, and give years from the valuation date, or write months as 6M. If each "
            "row is a day's curve, head the rates with maturities such as 6M and 10Y"
        )
    titles = {k: str(raw) for k, raw in enumerate(header) if k != left and raw != ""}
    column = _rate_column(titles, settings.column, place)
    title = titles[column]
    if other := other_quantity(title, settings.compounding):
        raise InputError(
            f"{place}, column {title!r}: by this header these are {other}; {remedy(other)}, or if "
            "they are such spot rates already, call the column `spot`"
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
    sheet = notes.get("sheet", "")
    lines = [" ".join(map(str, raw_values)) for _, raw_values in grid.rows[:top]]
    note_kind([title, *lines, sheet], notes)
    check_date(None, None, label, settings, notes)
    _ask_about_rates([*asides, sheet], f"{label}, column {title!r}", settings, notes)
    counted = [str(raw) for _, raw in years[:3]] == ["0", "1", "2"]
    unnamed = at(header, left) == "" and settings.maturity_column is None
    if unnamed and counted and re.search(r"[1-9]", str(rates[0].raw_value)):
        ask(
            notes,
            f"{label}: column {left + 1} has no header and may only number the rows from 0; set "
            f"`maturity_column = {left + 1}` if these are the maturities, or else add them",
        )
    percent = any(PERCENT.search(text) for text in [title, *asides])
    in_years = re.search(rf"\b(?:{YEARS})$", spaced(term))
    if re.search(rf"\b(?:{words('curve.months')})$", spaced(term)):
        years = [Entry(place, f"{raw}M" if is_numeric(raw) else raw) for place, raw in years]
    elif re.search(rf"\b(?:{SHORTER})$", spaced(term)):
        raise InputError(f"{place}, column {term!r}: give the maturities in years or months")
    months = [text for text in asides if "in months" in spaced(text)]
    if months and not settings.maturity_unit and any(is_numeric(raw) for _, raw in years):
        ask(
            notes,
            f"{label}, column {term!r}: {shortened(months[0], 100)!r} speaks of months; set "
            '`maturity_unit = "months"` if the maturities are months, or else '
            '`maturity_unit = "years"`',
        )
    return Points(years, rates, bool(in_years), "percent" if percent else None)


def _ask_about_rates(texts: list[str], place: str, settings: CurveSettings, notes: Notes) -> None:
    """Ask once about the compounding and once about the quantity, if the texts name others."""
    doubts = {
        "compound" in other: f"{place}: {shortened(text, 100)!r} may mean {other}"
        for text in reversed(texts)
        for other in other_quantities(text, settings.compounding)
    }
    for of_compounding, doubt in doubts.items():
        if of_compounding and settings.compounding:
            warn(notes, "table-layout-disagrees", f"{doubt}, but `compounding` is obeyed")
        elif of_compounding:
            ask(
                notes,
                f'{doubt}; set `compounding = "continuous"` or `compounding = "yearly"`, and '
                "convert rates that are neither",
            )
        elif not settings.rates_are:
            ask(notes, f'{doubt}; give spot rates, or if these are, set `rates_are = "spot"`')


def _header(grid: Grid, label: str, wanted: Column | None) -> tuple[int, int]:
    """The header among the filled rows, and its column of maturities."""
    patterns = [MATURITY, re.compile(YEARS), re.compile(SHORTER)]
    if wanted is not None:
        patterns = [re.compile(re.escape(spaced(wanted)))] if isinstance(wanted, str) else []
    for pattern in patterns:
        for top, (row, raw_values) in enumerate(grid.rows[: limits.HEADER_WITHIN]):
            columns = [k for k, raw in enumerate(raw_values) if pattern.fullmatch(spaced(raw))]
            if len(columns) > 1:
                raise InputError(
                    f"{label}, row {row}: both {raw_values[columns[0]]!r} and "
                    f"{raw_values[columns[1]]!r} could be the maturities; rename or remove one"
                )
            if columns and len(raw_values) - raw_values.count("") > 1:
                return top, columns[0]
    # Maturities with no such header stand first, under a row that names the other columns.
    left = wanted - 1 if isinstance(wanted, int) else 0
    for top, ((_, above), (_, below)) in enumerate(pairwise(grid.rows[: limits.HEADER_WITHIN])):
        others = [raw for k, raw in enumerate(above) if k != left and raw != ""]
        named = others and not any(map(is_numeric, others)) and not is_maturity(at(above, left))
        if named and is_maturity(at(below, left)) and not isinstance(wanted, str):
            return top, left
    raise InputError(
        f"{label}: no header with `{wanted or 'maturity'}` (in years) and `spot`; add one above a "
        "row for each maturity, or check `maturity_column`, `sheet` and `separator`"
    )


def _rate_column(titles: dict[int, str], wanted: str | None, place: str) -> int:
    """By default it is the column `spot`, or the only column if its header means the same."""
    if wanted is None:
        spots = [title for title in titles.values() if SPOT.fullmatch(spaced(title))]
        if len(titles) == 1 and (spots or other_quantity(*titles.values())):
            return next(iter(titles))
        if len(spots) == 1 and spaced(spots[0]).startswith("spot"):
            wanted = spots[0]
    return find_column(titles, wanted, place)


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
