"""Where a policy stands on the valuation date: days, ages and instalments."""

from calendar import monthrange
from collections.abc import Iterable, Mapping
from datetime import date, timedelta
from math import floor
from typing import NamedTuple

NEAR = 0.0001 + 1e-12
"""A duration so near to a due date is on it."""


class Period(NamedTuple):
    """With k payments a year: how many have been made since issue, and the part of a year that
    the last of them still pays for. `elapsed` is the periods since issue, with the fraction.
    """

    elapsed: float
    payments_made: int
    ahead: float


Time = Mapping[int, Period]
"""One point in a policy's life, by frequency: in years, in months and in its instalments."""


def at_month(month: int, frequencies: Iterable[int]) -> Time:
    """So many months after issue, just before that day's payments."""
    return {k: period_by_duration(month / 12, k, False) for k in frequencies}


def last_year(issued: date | None, term: int) -> float:
    """The length of a term's last policy year, as a share of a full one: by days, if it can be."""
    months = (term - 1) % 12 + 1
    if issued is None or months == 12:
        return months / 12
    start, end, full = (months_after(issued, term - months + k) for k in (0, months, 12))
    return (end - start) / (full - start)


def months_after(day: date, months: int) -> date:
    """The same day of a later or earlier month, or that month's last."""
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


def period_by_date(issued: date, today: date, k: int, paid_today: bool) -> Period:
    whole = k * (12 * (today.year - issued.year) + today.month - issued.month) // 12 - 1
    while (following := months_after(issued, (whole + 1) * 12 // k)) <= today:
        whole += 1
    last = months_after(issued, whole * 12 // k)
    return _period(whole, (today - last).days / (following - last).days, k, paid_today)


def period_by_duration(duration: float, k: int, paid_today: bool) -> Period:
    periods = duration * k
    if abs(periods - round(periods)) < 1e-12:  # as when a twelfth is multiplied by twelve
        periods = round(periods)
    return _period(floor(periods), periods - floor(periods), k, paid_today)


def _period(whole: int, fraction: float, k: int, paid_today: bool) -> Period:
    if fraction == 0 and not paid_today:
        return Period(whole, whole, 0.0)
    return Period(whole + fraction, whole + 1, (1 - fraction) / k)


def snapped(duration: float, k: int) -> float:
    due = round(duration * k) / k
    return due if abs(duration - due) <= NEAR else duration


def issue_date(duration: float, today: date) -> date:
    """The date that a duration implies, for the year of issue and the age at entry."""
    years = floor(duration)
    return months_after(today, -12 * years) - timedelta(floor((duration - years) * 365.25 + 0.5))


def age_at(day: date, born: date, rule: str) -> int:
    """The age at the last, nearest or next birthday; below 0 for someone not yet born."""
    if rule == "next_birthday" and born <= day:
        return age_at(day, born, "last_birthday") + 1
    if rule == "nearest_birthday" and born <= day:
        day = months_after(day, 6)
    age = day.year - born.year
    return age - (months_after(born, 12 * age) > day)
