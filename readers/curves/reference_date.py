"""A curve's own date, against the valuation date and the setting `date`."""

from datetime import date

from ..errors import InputError
from ..questions import ask
from ..settings.curves import CurveSettings
from ..tables.entries import Notes, warn

HOLIDAY = 5
"""The days before the valuation date on which the markets may all have been closed."""


def check_date(
    own: date | None, day: date | None, label: str, settings: CurveSettings, notes: Notes
) -> None:
    """`own` is the date that the file gives to the curve, and `day` is the date that is wanted."""
    if settings.date and settings.date != own:
        found = f"the curve is of {own}" if own else "no date was found for the curve"
        raise InputError(
            f"{label}: `date` is {settings.date}, but {found}; check the file, or remove `date`"
        )
    if settings.date or not (own and day) or own == day:
        return
    doubt = f"{label}: the curve is of {own}, but the valuation date is {day}"
    if 0 < (day - own).days <= HOLIDAY:
        warn(notes, "curve-other-date", f"{doubt}; check that the days between were holidays")
    else:
        ask(notes, f"{doubt}; give that day's curve, or set `date = {own}` to use this one")
