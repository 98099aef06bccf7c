"""Dates, whose order of day and month is decided for a whole column."""

import re
from collections.abc import Iterable, Mapping
from datetime import date, datetime, timedelta

from ..errors import InputError
from .conventions import Ambiguous, normal, pick

TIME = re.compile(
    r"(?:(?<=\d)(?:T|,? +|[:-](?=\d\d[:.]\d\d[:.]))\d\d?(?::\d\d(?::\d\d)?|\.\d\d\.\d\d)"
    r"|(?<=^\d{8})[T ]?[0-2]\d[0-5]\d[0-5]\d)"
    r"(?:[.,:]\d+)? ?(?:[AP]M)? ?(?:Z|UTC|GMT|CES?T|[+-]\d\d(?::?\d\d)?)?$",
    re.IGNORECASE,
)
YEAR_FIRST = re.compile(r"(\d{4})([-/.])(\d\d?)\2(\d\d?)|(\d{4})()(\d\d)(\d\d)")
YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4})")
NAMED = (
    re.compile(r"(?P<d>\d\d?)(?:st|nd|rd|th)?[-/. ]*(?P<m>[^\W\d]{3,})[-/., ]*(?P<y>\d{4})"),
    re.compile(r"(?P<m>[^\W\d]{3,})[-/. ]*(?P<d>\d\d?)(?:st|nd|rd|th)?[-/., ]+(?P<y>\d{4})"),
    re.compile(r"(?P<y>\d{4})[-/. ](?P<m>[^\W\d]{3,})[-/. ](?P<d>\d\d?)"),
)
SHORT_YEAR = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d\d)")
NAMED_SHORT_YEAR = re.compile(r"(\d\d?[-/. ]*[^\W\d]{3,}[-/. ]*)(\d\d)")
DAY_NUMBER = re.compile(r"(-?\d{1,5})(?:[.,](\d+))?")
DAY_ZERO = {
    "excel": date(1899, 12, 30),
    "excel-1904": date(1904, 1, 1),
    "sas": date(1960, 1, 1),
    "stata": date(1960, 1, 1),
    "r": date(1970, 1, 1),
}
TWO_DIGITS = "two-digit years in the century up to"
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
    raw_values: Iterable[str], date_format: str | None = None, latest: date | None = None
) -> tuple[dict[str, date | None], str]:
    """The date in each distinct raw value, None where there is none, and the format in words.

    `date_format` is a `strptime` pattern or a key of `DAY_ZERO`. ISO dates need none. A two-digit
    year gets the last century that does not put it after `latest`. A time of day is dropped.
    """
    cleaned, latest = {raw: normal(raw) for raw in raw_values}, latest or date.today()
    if zero := DAY_ZERO.get((date_format or "").lower()):
        return {raw: _by_number(text, zero) for raw, text in cleaned.items()}, f"days from {zero}"
    if date_format:
        return _by_pattern(cleaned, date_format, latest)
    dates, form = _with_full_years(cleaned)
    return (dates, form) if any(dates.values()) else _without_full_years(cleaned, latest)


def _with_full_years(cleaned: Mapping[str, str]) -> tuple[dict[str, date | None], str]:
    dates: dict[str, date | None] = dict.fromkeys(cleaned)
    forms: dict[str, None] = {}
    by_mark: dict[str, dict[str, tuple[str, str, str]]] = {}
    for raw, text in cleaned.items():
        text = TIME.sub("", text)
        if match := YEAR_LAST.fullmatch(text):
            by_mark.setdefault(match[2], {})[raw] = match[1], match[3], match[4]
        elif day := _year_first(text):
            dates[raw], forms["year first"] = day, None
        elif day := _named(text):
            dates[raw], forms["month names"] = day, None
    for mark, parts in by_mark.items():
        day_first, month_first = mark.join(("%d", "%m", "%Y")), mark.join(("%m", "%d", "%Y"))
        readings = {
            day_first: {raw: _date(y, b, a) for raw, (a, b, y) in parts.items()},
            month_first: {raw: _date(y, a, b) for raw, (a, b, y) in parts.items()},
        }
        form = pick(readings, "date_format", customary=mark == ".")
        dates |= readings[form]
        forms[form] = None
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


def _by_number(text: str, zero: date) -> date | None:
    """Only Excel has no days before its first, and writes the time as a fraction of a day."""
    if not (number := DAY_NUMBER.fullmatch(text)):
        return _iso(text)
    days, fraction = int(number[1]), number[2] or ""
    if zero.year < 1960:
        possible = days >= (10_000 if fraction.strip("0") else 100)  # 42.036 is no time of day
    else:
        possible = not fraction.strip("0") and len(fraction) != 3
    return zero + timedelta(days) if possible else None


def _iso(text: str) -> date | None:
    return _year_first(TIME.sub("", text)) if "-" in text else None


def _by_pattern(
    cleaned: Mapping[str, str], pattern: str, latest: date
) -> tuple[dict[str, date | None], str]:
    if not all(re.search(f"%[{codes}]", pattern) for codes in ("Yy", "mbBj", "dj")):
        raise InputError(
            f"`date_format` {pattern!r} needs a day, a month and a year, as in "
            f'"%d/%m/%Y"; for day numbers use one of: {", ".join(DAY_ZERO)}'
        )
    dates, form = {}, pattern
    for raw, text in cleaned.items():
        day = _strptime(text, pattern) or _strptime(TIME.sub("", text), pattern)
        if day and "%y" in pattern:
            day, form = _in_century(day, latest), f"{pattern}, {TWO_DIGITS} {latest}"
        dates[raw] = day or _iso(text)
    return dates, form


def _strptime(text: str, pattern: str) -> date | None:
    try:
        return datetime.strptime(text, pattern).date()
    except (ValueError, re.error):
        return None


def _in_century(day: date, latest: date) -> date | None:
    year = latest.year - (latest.year - day.year) % 100
    late = (year, day.month, day.day) > (latest.year, latest.month, latest.day)
    return _date(str(year - 100 * late), day.month, str(day.day))


def _without_full_years(
    cleaned: Mapping[str, str], latest: date
) -> tuple[dict[str, date | None], str]:
    """Two-digit years, if a month's name or the column shows which number is which."""
    texts = {raw: TIME.sub("", text) for raw, text in cleaned.items()}
    dates: dict[str, date | None] = dict.fromkeys(cleaned)
    if short := next(filter(None, map(SHORT_YEAR.fullmatch, texts.values())), None):
        orders = (("%d", "%m", "%y"), ("%m", "%d", "%y"), ("%y", "%m", "%d"))
        patterns = [short[2].join(order) for order in orders]
        readings = {pattern: _by_pattern(cleaned, pattern, latest)[0] for pattern in patterns}
        return _by_pattern(cleaned, pick(readings, "date_format"), latest)
    for raw, text in texts.items():
        if (m := NAMED_SHORT_YEAR.fullmatch(text)) and (day := _named(f"{m[1]}20{m[2]}")):
            dates[raw] = _in_century(day, latest)
    if any(dates.values()):
        return dates, f"month names, {TWO_DIGITS} {latest}"
    for raw, text in texts.items():
        days = {name: _by_number(text, zero) for name, zero in DAY_ZERO.items()}
        if len(text) > 2 and any(days.values()):
            choices = ", ".join(f'"{name}" ({day})' for name, day in days.items() if day)
            raise Ambiguous(
                f"{raw!r} is not a date; if it counts days, set `date_format` to the program that "
                f"wrote it: {choices}",
                raw,
            )
    return dates, "no dates"
