"""Numbers and dates, decided for a whole column and never cell by cell.

Each cell is read under both conventions (decimal point or comma; day or month first). A cell that
only one of them can read is evidence for it. Evidence for both is a contradiction, and no evidence
is an ambiguity unless the two readings agree. In either case the user is asked.
"""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import TypeVar

from .errors import InputError

T = TypeVar("T")

NUMBERS = {
    point: re.compile(
        rf"[+-]?(?=[{point}]?\d)(?:\d*|[1-9]\d{{0,2}}([ '{group}])\d{{3}}(?:\1\d{{3}})*)"
        rf"(?:[{point}]\d*)?(?:[eE][+-]?\d{{1,3}})?",
        re.ASCII,
    )
    for point, group in (".,", ",.")
}
SIGNS = str.maketrans("−–’‘ʼ`", "--''''", "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff")
SCRIPTS = re.compile("[²³¹\u2070-\u209f]")  # 10² must not be normalised to 102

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


class Ambiguous(InputError):
    """A column that can be read in two ways. The caller adds where `cell` stands."""

    def __init__(self, message: str, cell: str = "") -> None:
        super().__init__(message)
        self.cell = cell


def parse_numbers(
    cells: Iterable[str], decimal: str | None = None
) -> tuple[dict[str, Decimal | None], str]:
    """The value of each distinct cell, None where it is not a number, and the format in words."""
    plain = {cell: _plain(cell) for cell in cells}
    readings = {
        point: {cell: _number(text, point) for cell, text in plain.items()}
        for point in decimal or ".,"
    }
    point = decimal or _choose(readings, 'set `decimal` to "." or ","')
    values = readings[point]
    if not any(point in cell for cell, value in values.items() if value is not None):
        return values, "no decimal mark"
    return values, "decimal point" if point == "." else "decimal comma"


def parse_dates(
    cells: Iterable[str], date_format: str | None = None
) -> tuple[dict[str, date | None], str]:
    """The date in each distinct cell, None where there is none, and the format in words.

    `date_format` is a `strptime` pattern, or "excel" for serial numbers. ISO dates need none.
    """
    plain = {cell: _plain(cell) for cell in cells}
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
        form = _choose(readings, remedy, customary=mark == ".")
        dates |= readings[form]
        forms[form] = None
    if not any(dates.values()):
        _ask_for_pattern(plain)
    return dates, ", ".join(forms) or "no dates"


def _choose(
    readings: Mapping[str, Mapping[str, T | None]], remedy: str, customary: bool = False
) -> str:
    """The convention that the cells prove. If `customary`, the first needs no proof."""
    (first, a), (second, b) = readings.items()
    only_a = next((cell for cell in a if a[cell] is not None and b[cell] is None), None)
    only_b = next((cell for cell in a if b[cell] is not None and a[cell] is None), None)
    if only_a and only_b:
        raise Ambiguous(
            f"{only_a!r} and {only_b!r} are written in different ways; correct one, or {remedy}",
            only_b,
        )
    if only_b:
        return second
    if not (only_a or customary) and (cell := next((c for c in a if a[c] != b[c]), None)):
        raise Ambiguous(f"{cell!r} can mean {a[cell]} or {b[cell]}; {remedy}", cell)
    return first


def _plain(cell: str) -> str:
    if not cell.isascii() and not SCRIPTS.search(cell):
        cell = unicodedata.normalize("NFKC", cell.translate(SIGNS))
    return cell.strip()


def _number(text: str, point: str) -> Decimal | None:
    if not (match := NUMBERS[point].fullmatch(text)):
        return None
    if match[1] and match[1] in ".," and "e" in text.lower():  # 1.234E+05 has no thousands
        return None
    value = Decimal(text.replace(match[1] or " ", "").replace(",", "."))
    return value if value.adjusted() < 300 else None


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
