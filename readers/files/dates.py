"""Dates, whose order of day and month is decided for a whole column."""

import re
from collections.abc import Iterable, Mapping
from datetime import date, datetime, timedelta

from ..errors import InputError
from .conventions import Ambiguous, choose, normal

MIDNIGHT = re.compile(r"(?:T|,? )(?:0?0:00(?::00(?:[.,]0+)?)?|12:00(?::00)? ?AM)(?:Z|\+00:?00)?$")
YEAR_FIRST = re.compile(r"(\d{4})([-/.])(\d\d?)\2(\d\d?)|(\d{4})()(\d\d)(\d\d)")
YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4})")
NAMED = (
    re.compile(r"(?P<d>\d\d?)(?:st|nd|rd|th)?[-/. ]*(?P<m>[^\W\d]{3,})[-/., ]*(?P<y>\d{4})"),
    re.compile(r"(?P<m>[^\W\d]{3,})[-/. ]*(?P<d>\d\d?)(?:st|nd|rd|th)?[-/., ]+(?P<y>\d{4})"),
    re.compile(r"(?P<y>\d{4})[-/. ](?P<m>[^\W\d]{3,})[-/. ](?P<d>\d\d?)"),
)
SHORT_YEAR = re.compile(r"\d\d?([-/. ])(\d\d?|[^\W\d]{3,})\1\d\d")
SERIAL = re.compile(r"(\d{3,5})(?:[.,]0+)?")
MONTHS = (  # English, German, French and Italian
    "january januar jänner janvier gennaio",
    "february februar février febbraio",
    "march märz mrz mars marzo",
    "april avril aprile",
    "may mai maggio",
    "june juni juin giugno",
    "july juli juillet luglio",
    "august août agosto",
    "september septembre settembre",
    "october oktober octobre ottobre",
    "november novembre",
    "december dezember décembre dicembre",
)


def parse_dates(
    cells: Iterable[str], date_format: str | None = None
) -> tuple[dict[str, date | None], str]:
    """The date in each distinct cell, None where there is none, and the format in words.

    `date_format` is a `strptime` pattern, or "excel" for serial numbers. ISO dates need none.
    """
    plain = {cell: normal(cell) for cell in cells}
    if date_format:
        return {cell: _by_pattern(text, date_format) for cell, text in plain.items()}, date_format
    dates: dict[str, date | None] = dict.fromkeys(plain)
    forms: dict[str, None] = {}
    by_mark: dict[str, dict[str, tuple[str, str, str]]] = {}
    for cell, text in plain.items():
        text = MIDNIGHT.sub("", text)
        if match := YEAR_LAST.fullmatch(text):
            by_mark.setdefault(match[2], {})[cell] = match[1], match[3], match[4]
        elif found := _year_first(text):
            dates[cell], forms["year first"] = found, None
        elif found := _named(text):
            dates[cell], forms["month names"] = found, None
    for mark, parts in by_mark.items():
        day_first, month_first = mark.join(("%d", "%m", "%Y")), mark.join(("%m", "%d", "%Y"))
        readings = {
            day_first: {cell: _date(y, b, a) for cell, (a, b, y) in parts.items()},
            month_first: {cell: _date(y, a, b) for cell, (a, b, y) in parts.items()},
        }
        remedy = f'set `date_format` to "{day_first}" or "{month_first}"'
        form = choose(readings, remedy, customary=mark == ".")
        dates |= readings[form]
        forms[form] = None
    if not any(dates.values()):
        _ask_for_pattern(plain)
    return dates, ", ".join(forms) or "no dates"


def _date(year: str, month: str | int, day: str) -> date | None:
    try:
        return date(int(year), int(month), int(day)) if int(year) >= 1800 else None
    except ValueError:
        return None


def _year_first(text: str) -> date | None:
    match = YEAR_FIRST.fullmatch(text)
    return _date(*(part for part in match.groups("") if part.isdigit())) if match else None


def _named(text: str) -> date | None:
    for pattern in NAMED:
        if match := pattern.fullmatch(text.lower()):
            months = [n for n, names in enumerate(MONTHS, 1) if f" {match['m']}" in f" {names}"]
            return _date(match["y"], months[0], match["d"]) if len(months) == 1 else None
    return None


def _by_pattern(text: str, pattern: str) -> date | None:
    day = MIDNIGHT.sub("", text)
    if pattern == "excel":
        if serial := SERIAL.fullmatch(text):
            return date(1899, 12, 30) + timedelta(int(serial[1]))
    elif not all(re.search(f"%[{codes}]", pattern) for codes in ("Yy", "mbBj", "dj")):
        raise InputError(
            f"`date_format` {pattern!r} needs a day, a month and a year, as in "
            '"%d/%m/%Y"; for serial numbers use "excel"'
        )
    for candidate in (text, day):
        try:
            return datetime.strptime(candidate, pattern).date()
        except (ValueError, re.error):
            continue
    return _year_first(day) if "-" in day else None


def _ask_for_pattern(plain: Mapping[str, str]) -> None:
    for cell, text in plain.items():
        if SHORT_YEAR.fullmatch(MIDNIGHT.sub("", text)):
            raise Ambiguous(
                f'{cell!r} has a two-digit year; set `date_format`, such as "%d.%m.%y"', cell
            )
        if SERIAL.fullmatch(text):
            raise Ambiguous(
                f'{cell!r} is no date; if it is a serial number, set `date_format` to "excel"', cell
            )
