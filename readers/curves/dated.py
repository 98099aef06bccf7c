"""Curves as central banks publish them: a column for each maturity, and a row for each day."""

import re
from datetime import date, timedelta
from pathlib import PurePath

from .. import limits
from ..errors import InputError
from ..files.conventions import Ambiguous
from ..files.dates import parse_dates
from ..files.grid import Grid
from ..files.raw_values import RawValue
from ..settings.curves import CurveSettings
from ..tables.entries import Entry, Notes, NumberedRow, at, is_blank, is_numeric, shortened
from ..words import words
from .maturities import DATE, is_maturity
from .points import Points
from .reference_date import check_date
from .wording import QUANTITIES, heading_unit, note_kind, refuse_others, spaced, time_unit

OLDEST = 10
"""The days by which the last curve may be older than the valuation date."""
LABELS = 4
"""The columns that may stand before the rates: the date, and names such as the currency."""


def dated_points(
    grid: Grid, label: str, settings: CurveSettings, day: date | None, notes: Notes
) -> Points | None:
    """None unless a row of maturities stands above rows with a date before their figures."""
    top = grid.rows[: limits.HEADER_WITHIN]
    if not (layout := _layout(top)):
        return None
    start, dates, left, headers = layout
    for key in ("column", "maturity_column"):
        if getattr(settings, key) is not None:
            raise InputError(
                f"{label}: has a row for each date, which picks the curve; remove `{key}`"
            )
    header_row, header = max(headers, key=lambda row: time_unit(row[1][left - 1]) == "years")
    unit = time_unit(header[left - 1])
    texts = [str(x) for _, values in top[:start] for x in values if x != "" and not is_maturity(x)]
    rows = [
        (row, values) for row, values in grid.rows[start:] if any(map(is_numeric, values[left:]))
    ]
    row, rates = _row_of_the_day(rows, dates, label, settings, day, notes)
    names = [str(x) for k, x in enumerate(rates[:left]) if k != dates and x != ""]
    sheet = notes.get("sheet", "")
    note_kind([*names, *texts, sheet], notes)
    texts += names
    # No header names these figures, so even the file's name counts.
    refuse_others([*texts, sheet, PurePath(settings.source or "").stem], label, settings)
    treasury = re.search(words("curve.us_treasury"), " ".join(map(spaced, header[left:])).strip())
    if treasury and not any("spot" in spaced(text) for text in texts):
        raise InputError(
            f"{label}: by their headers these are the US Treasury's {QUANTITIES['par']}; give spot "
            "rates, or if these are, say so in a title above them"
        )
    filled = [k for k in range(left, len(rates)) if not is_blank(rates[k])]
    columns = range(filled[0], filled[-1] + 1)
    notes |= {"layout": "a row for each date", "maturity row": str(header_row)}
    if texts:
        notes["titles and remarks"] = shortened("; ".join(texts), 200)
    return Points(
        [Entry(f"{label}, row {header_row}, column {k + 1}", at(header, k)) for k in columns],
        [Entry(f"{label}, row {row}, column {k + 1}", rates[k]) for k in columns],
        unit if unit in ("years", "months") else None,
        heading_unit(texts),
    )


def _layout(rows: list[NumberedRow]) -> tuple[int, int, int, list[NumberedRow]] | None:
    """The first dated row, its column of dates, the first column of rates, and the headers."""
    for start, (_, values) in enumerate(rows):
        dates = next((k for k, raw in enumerate(values[:LABELS]) if _is_dated(raw)), LABELS)
        for left in range(dates + 1, LABELS + 1):
            if headers := [row for row in rows[:start] if _are_maturities(row[1][left:])]:
                return start, dates, left, headers
            if is_numeric(at(values, left)):
                break
        if any(map(is_numeric, values[dates + 1 :])) and dates < LABELS:
            break  # or this row's rates would pass for the next one's maturities
    return None


def _is_dated(raw: RawValue) -> bool:
    text = str(raw)
    month = r"[^\W\d]{3,9}\.?"
    spelt = re.fullmatch(
        rf"(?:\d\d?\.? ?{month} ?|{month} \d\d?,? )\d{{2,4}}|(?:19|20)\d{{6}}", text
    )
    return isinstance(raw, date) or bool(spelt or DATE.fullmatch(text))


def _are_maturities(values: list[RawValue]) -> bool:
    filled = [raw for raw in values if raw != ""]
    return len(filled) > 1 and all(map(is_maturity, filled))


def _row_of_the_day(
    rows: list[NumberedRow],
    column: int,
    label: str,
    settings: CurveSettings,
    day: date | None,
    notes: Notes,
) -> NumberedRow:
    """The valuation date's, or else the last before it. `column` holds the dates."""
    try:
        dates = parse_dates({str(values[column]) for _, values in rows}, settings.date_format)[0]
    except Ambiguous as error:
        raise InputError(f"{label}, column {column + 1}: {error}") from None
    by_date: dict[date, NumberedRow] = {}
    for row, values in rows:
        place = f"{label}, row {row}, column {column + 1}: {str(values[column])[:60]!r}"
        if not (stated := dates[str(values[column])]):
            raise InputError(f"{place} is not a date; write it as 2025-12-31, or set `date_format`")
        if by_date.setdefault(stated, (row, values))[0] != row:
            raise InputError(f"{place} is in row {by_date[stated][0]} too; keep one curve a day")
    if not by_date or (day is None and len(by_date) > 1):
        raise InputError(
            f"{label}: has {len(by_date):,} curves; give a valuation date that has one"
        )
    day = day or min(by_date)
    latest = max((stated for stated in by_date if stated <= day), default=date.min)
    if (day - latest).days > OLDEST:
        raise InputError(
            f"{label}: has no curve of {day} or the {OLDEST} days before, as its dates run from "
            f"{min(by_date)} to {max(by_date)}; give a file that has one"
        )
    notes["reference date"] = f"{latest}, in row {by_date[latest][0]}"
    weekend = all((day - timedelta(back)).weekday() >= 5 for back in range((day - latest).days))
    check_date(latest, latest if weekend else day, label, settings, notes)
    return by_date[latest]
