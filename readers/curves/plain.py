"""A text file or a sheet with a column of maturities and one or more of rates."""

import re
from itertools import takewhile

from ..errors import InputError
from ..files.grid import Grid
from ..files.raw_values import RawValue
from ..questions import ask
from ..settings.curves import CurveSettings
from ..tables.columns import Columns
from ..tables.entries import Entry, Notes, NumberedRow, at, is_numeric, refuse, shortened
from ..tables.header import RowKey
from ..words import words
from .maturities import IN_YEARS, is_maturity
from .points import Points
from .reference_date import check_date
from .wording import ask_about_others, heading_unit, note_kind, refuse_others, spaced, time_unit

YEARS, SHORTER = words("curve.years"), f"{words('curve.months')}|{words('curve.other_times')}"
MATURITY = rf"(?:time to )?(?:{words('curve.maturity')})(?: (?:in |en )?(?:{YEARS}|{SHORTER}))?"
REMARK = re.compile(r"[#*(]*\s*[^\W\d]")


def _need_no_name(header: list[RawValue], _: list[list[RawValue]], column: int) -> bool:
    """Maturities stand under a row that names the other columns."""
    return any(header[column + 1 :]) and not any(map(is_numeric, header))


MATURITIES = RowKey(
    setting="maturity_column",
    remedy="give a row for each maturity under `maturity` (in years) and `spot`, or a row for each "
    "day under maturities such as 6M and 10Y, or check `maturity_column`, `sheet` and `separator`",
    names=[
        lambda text: re.fullmatch(MATURITY, spaced(text)),
        lambda text: re.fullmatch(YEARS, spaced(text)),
        lambda text: re.fullmatch(SHORTER, spaced(text)),
    ],
    is_plain=is_maturity,
    is_label=is_maturity,
    needs_no_name=_need_no_name,
)


def plain_points(grid: Grid, label: str, settings: CurveSettings, notes: Notes) -> Points:
    columns = Columns(grid, label, MATURITIES, settings.maturity_column)
    left, *others = columns.keys
    if others:
        raise columns.ask_for("maturity_column", "several could be the maturities", columns.keys)
    columns.check_width()
    refuse(
        f"{label}, row {row}: figures above the header; move them below it, or remove the row"
        for row, values in columns.above
        if sum(map(is_numeric, values)) > 1
    )
    column = _rate_column(columns, settings, notes)
    rows = [
        (row, values)
        for row, values in columns.rows
        if at(values, left) != "" or at(values, column) != "" or _is_remark((row, values))
    ]
    remarks = list(takewhile(_is_remark, reversed(rows)))[::-1]
    rows = rows[: len(rows) - len(remarks)]
    years, rates = (list(columns.cells(k, rows).values()) for k in (left, column))
    asides = [str(raw) for _, values in columns.above + remarks for raw in values if raw != ""]
    header, sheet = columns.name(column), notes.get("sheet", "")
    notes |= {"maturity column": columns.name(left) or str(left + 1), "column": header}
    if asides:
        notes["titles and remarks"] = shortened("; ".join(asides), 200)
    note_kind([header, *(" ".join(map(str, values)) for _, values in columns.above), sheet], notes)
    check_date(None, None, label, settings, notes)
    refuse_others([header], columns.place(column), settings)
    ask_about_others([*asides, sheet], columns.place(column), settings, notes)
    counted = [str(raw) for _, raw in years[:3]] == ["0", "1", "2"]
    unnamed = not columns.names[left] and settings.maturity_column is None
    if unnamed and counted and re.search(r"[1-9]", str(rates[0].raw_value)):
        ask(
            notes,
            f"{label}: column {left + 1} has no header and may only number the rows from 0; set "
            f"`maturity_column = {left + 1}` if these are the maturities, or else add them",
        )
    unit = _maturity_unit(columns, years, asides, settings, notes)
    return Points(years, rates, unit, heading_unit([header, *asides]))


def _rate_column(columns: Columns, settings: CurveSettings, notes: Notes) -> int:
    """By default it is the column `spot`, or the only column if its header means the same."""
    if settings.column is not None:
        column = columns.find(settings.column, "column", notes, by_position=False)
        if column in columns.keys:
            raise InputError(f"{columns.place(column)}: holds the maturities; check `column`")
        return column
    names = {c: spaced(x[0]) for c, x in enumerate(columns.names) if x and c not in columns.keys}
    spots = [c for c, name in names.items() if re.fullmatch(words("curve.spot"), name)]
    if len(spots) == 1 and (len(names) == 1 or names[spots[0]].startswith("spot")):
        return spots[0]
    if not names:
        raise InputError(f"{columns.label}: no column of rates; add `spot`, or check `separator`")
    if len(names) == 1:
        refuse_others([columns.name(min(names))], columns.place(min(names)), settings)
    raise columns.ask_for("column", "no one column is called `spot`", names)


def _is_remark(row: NumberedRow) -> bool:
    """Whether a row is a line of words, such as the curve's source."""
    text, *more = (str(raw) for raw in row[1] if raw != "")
    return not more and bool(REMARK.match(text))


def _maturity_unit(
    columns: Columns, years: list[Entry], asides: list[str], settings: CurveSettings, notes: Notes
) -> str | None:
    """The unit in the header of the maturities. Months count only if a setting confirms them."""
    place, unit = columns.place(columns.keys[0]), time_unit(columns.name(columns.keys[0]))
    confirmed = settings.maturity_column is not None or settings.maturity_unit == "months"
    if unit == "other_times" or (unit == "months" and not confirmed):
        raise InputError(
            f"{place}: by this header the maturities are not in years; call it `maturity`, and "
            f"{IN_YEARS}"
        )
    months = [text for text in asides if "in months" in spaced(text)]
    bare = unit != "months" and any(is_numeric(raw) for _, raw in years)
    if months and bare and not settings.maturity_unit:
        ask(
            notes,
            f"{place}: {shortened(months[0], 100)!r} speaks of months; set "
            '`maturity_unit = "months"` if the maturities are months, or else '
            '`maturity_unit = "years"`',
        )
    return unit
