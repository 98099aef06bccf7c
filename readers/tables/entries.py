"""Figures by age or another key, each with the place where it was found.

Every format is first reduced to entries, so that all share one reading of numbers and every fault
can name its place.
"""

import re
from collections.abc import Hashable, Iterable, Mapping
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple, TypeAlias, TypeVar

from ..errors import InputError
from ..files.conventions import Ambiguous
from ..files.numbers import parse_numbers
from ..files.raw_values import RawValue
from ..settings.tables import Unit
from ..warning_codes import add_warning, coded

Key = TypeVar("Key", bound=Hashable)
NumberedRow: TypeAlias = tuple[int, list[RawValue]]
Notes: TypeAlias = dict[str, str]
"""How a file was understood, in words. Readers add to it as they decide."""

YEAR = re.compile(r"(?:18|19|20|21|22)\d\d")
NUMERIC = re.compile(r"[+−-]?[.,]?\d[\d\s.,'’]*+(?:[eE][+-]?\d+)?\s*[%‰]?")
BLANKS = {"", "-", "–", "—", "－", ".", "..", "...", "…", ":", "na", "n/a"}
SIGNS: dict[str, Unit] = {"%": "percent", "‰": "per-mille"}
DIVISORS = {"qx": 1, "percent": 100, "per-mille": 1000, "per-100000": 100_000}
FAULTS_SHOWN = 20


class Entry(NamedTuple):
    place: str
    raw_value: RawValue


class Figure(NamedTuple):
    place: str
    value: Decimal


def at(raw_values: list[RawValue], column: int) -> RawValue:
    return raw_values[column] if 0 <= column < len(raw_values) else ""


def is_numeric(raw_value: RawValue) -> bool:
    return bool(NUMERIC.fullmatch(str(raw_value)))


def is_blank(raw_value: RawValue) -> bool:
    return str(raw_value).lower() in BLANKS


def read_figures(
    entries: Mapping[Key, Entry], decimal: str | None, notes: Notes
) -> tuple[dict[Key, Figure], Unit | None]:
    """The numbers among the entries, without blanks, and the unit whose sign they carry."""
    given = {key: entry for key, entry in entries.items() if not is_blank(entry.raw_value)}
    texts = {raw: raw.rstrip("%‰") for _, raw in given.values() if isinstance(raw, str)}
    try:
        numbers, form = parse_numbers(texts.values(), decimal)
    except Ambiguous as error:
        place = next(
            place for place, raw in given.values() if texts.get(str(raw)) == error.raw_value
        )
        raise InputError(f"{place}: {error}") from None
    if texts:
        notes["numbers"] = form
    sign = next((raw[-1] for raw in texts if raw[-1] in SIGNS), "")
    figures, faults = {}, []
    for key, (place, raw) in given.items():
        value = Decimal(str(raw)) if isinstance(raw, int | float) else None
        value = numbers[texts[raw]] if isinstance(raw, str) else value
        if value is None or not value.is_finite():
            faults.append(f"{place}: {str(raw)[:60]!r} is not a number; correct the cell")
        elif value and not str(raw).endswith(sign):
            faults.append(f"{place}: {raw} lacks the {sign} that other cells have; use one unit")
        else:
            figures[key] = Figure(place, value)
    refuse(faults)
    return figures, SIGNS.get(sign)


def without_gaps(figures: Mapping[int, Figure], label: str, what: str = "age") -> list[Figure]:
    """The figures in the order of their keys, which must be consecutive."""
    if not figures:
        raise InputError(f"{label}: holds no rates; check the file, `column` and `filter`")
    keys = sorted(figures)
    gaps = [(before, after) for before, after in pairwise(keys) if after > before + 1]
    if len(gaps) > 2 and 2 * len(gaps) > len(keys):
        examples = ", ".join(str(before) for before, _ in gaps[:3])
        raise InputError(
            f"{label}: abridged {what}s ({examples}, …); give a rate for every single {what}"
        )
    refuse(
        f"{figures[after].place}: a gap before {what} {after}, with no rate for {what} "
        f"{span(range(before + 1, after))}; give a rate for every {what}"
        for before, after in gaps
    )
    return [figures[key] for key in keys]


def by_year(figures: Mapping[tuple[int, int], Figure], label: str) -> dict[int, dict[int, Figure]]:
    """Figures by age and year as a column of ages for each year, in order and without a gap."""
    years: dict[int, dict[int, Figure]] = {}
    for age, year in sorted(figures):
        years.setdefault(year, {})[age] = figures[age, year]
    without_gaps({year: column[min(column)] for year, column in years.items()}, label, "year")
    return dict(sorted(years.items()))


def span(keys: Iterable[int]) -> str:
    first, *rest = sorted(set(keys))
    return f"{first} to {rest[-1]}" if rest else str(first)


def shortened(text: str, length: int) -> str:
    text = " ".join(text.split())
    return text if len(text) <= length else f"{text[: length - 1]}…"


def warn(notes: Notes, code: str, text: str) -> None:
    add_warning(notes, coded(code, text))


def disagrees(notes: Notes, text: str) -> None:
    """Warn that a setting was obeyed against the file's own words."""
    warn(notes, "table-layout-disagrees", text)


def refuse(faults: Iterable[str]) -> None:
    """Raise the faults together, if there are any."""
    messages = list(faults)
    if len(messages) > FAULTS_SHOWN + 1:
        messages[FAULTS_SHOWN:] = [f"… and {len(messages) - FAULTS_SHOWN:,} more such faults"]
    if messages:
        raise InputError(*messages)
