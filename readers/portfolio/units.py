"""Months, cents, thousands and percent. Only the setting `units` converts them.

Without it, a header, a row of units or impossible figures that point to such a unit stop the run.
Figures that are merely unlikely as years, or a header that scales amounts, draw a warning.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from ... import sql
from ..files.currencies import CODES
from .columns import AGES, FACTORS, TERMS, TIMES, units_for
from .columns import MONEY as AMOUNTS

SAMPLE_ROWS = 100_000

MONEY = rf"{CODES.lower().replace(' ', '|')}|euro|fr|€|\$|£"
SIGNS = {  # in this order, on lowercase words with single spaces between them
    "years": r"year|jahr|\b(?:yrs?|y|j|ans?|années?|anni|años|anos|jaar|jaren|år|lata?|лет)\b"
    r"|[年년]",
    "months": r"month|monat|mth|maand|m[åe]n[ae]d|miesi|měsíc|\bмес|[月월]"
    r"|\b(?:mois|mesi|mes|meses|mos?|mons?|mnd|mte|mån|mdr)\b",
    "days or weeks": r"\b(?:days|tagen?|jours|giorni|d[ií]as|weeks|wochen|quarters|quartale)\b",
    "cents": r"\b(?:cents?|ct|centimes|rappen|pence|centavos)\b",
    "thousands": rf"thousand|tausend|\b(?:tsd|milliers|migliaia|miles|тыс)\b|[千천]| k$"
    r"|(?<!\d )\b(?:1 ?)?000s?\b"
    rf"|(?<!\w)[kt] ?(?:{MONEY})(?!\w)",
    "millions": rf"million|\b(?:mio|mln|mn|млн)\b|[万萬만]|(?<!\w)m(?:{MONEY})(?!\w)",
}
NO_UNIT = re.compile(r"^\W*+\w?\W*+$|int|float|double|dbl|num|dec|real|char|text|str", re.I)
"""What a row of types or a blank says in place of a unit."""


class UnitWarning(NamedTuple):
    code: str
    text: str
    stops: bool
    """Whether it is an error, which stops the run and is shown without its code."""


def convert(name: str, number: Decimal, unit: str | None, nearest: bool = False) -> Decimal:
    """A number in years or whole currency units. An age counts to the last or nearest birthday."""
    if unit != "months":
        return number * FACTORS[unit] if unit in FACTORS else number
    if name in AGES:
        return Decimal((int(number) + 6 * nearest) // 12)
    return Decimal(repr(float(number) / 12))  # as DuckDB divides the raw values that it casts


def stated_unit(name: str, text: str, is_header: bool = False) -> str | None:
    """The unit that a header or a raw value names, of those that could be this column's."""
    words = " ".join(re.findall(r"[^\W\d_]+|\d+|[€$£]", re.sub("(?<=[a-z])(?=[A-Z])", " ", text)))
    words = words.lower()
    # In the header of a term, m may be the textbook's symbol for it.
    if name in TIMES and words.split()[-1:] == ["m"] and (name == "duration" or not is_header):
        return "months"
    units = list(SIGNS)[:3] if name in TIMES else list(SIGNS)[3:]
    return next((unit for unit in units if re.search(SIGNS[unit], words)), None)


def warnings_from_words(
    headers: Mapping[str, str], unit_rows: Sequence[Mapping[str, str]], units: Mapping[str, str]
) -> Iterator[UnitWarning]:
    """Where a header or a row of units names another unit than the one that is used."""
    for name, header in headers.items():
        if name not in (*TIMES, *AMOUNTS):
            continue
        texts = [(row[name], "the row of units") for row in unit_rows] + [(header, "the header")]
        for text, where in texts:
            unit = stated_unit(name, text, where == "the header")
            unknown = name in TIMES and text != header and not NO_UNIT.search(text)
            if unit is None and unknown and name not in units:
                yield UnitWarning(
                    "unit-unknown",
                    f"column {header}: {text!r} was taken for years; {_remedy(name)}",
                    False,
                )
            if unit is None or unit == units.get(name, "years"):
                continue
            sign = f"column {header}: {where} points to {unit}"
            if name not in units:
                # Results in thousands may be what the user wants, so a header only warns of them.
                stops = name in TIMES or where != "the header"
                yield UnitWarning("header-says-scaled", f"{sign}; {_remedy(name, unit)}", stops)
            elif units[name] != "years" or text != header:  # "years" overrules a header
                yield UnitWarning(
                    "units-disagree", f"{sign}, but `units` says {units[name]}; correct one", False
                )
            break


def _remedy(name: str, unit: str = "months") -> str:
    setting = f'set `units = {{ {name} = "{unit}" }}`'
    remedy = (
        setting
        if unit in units_for(name)
        else "convert the column in the file, since `units` cannot do that"
    )
    return remedy + (
        ', or set "years" if they are years'
        if name in TIMES
        else ", or remove the word from the file if it is wrong"
    )


def warnings_from_figures(
    con: sql.Connection, headers: Mapping[str, str], units: Mapping[str, str]
) -> Iterator[UnitWarning]:
    """Where terms or durations look like months."""
    for name in [name for name in TERMS if name in headers and name not in units]:
        number = "coalesce(value, if(fault is not null, try_cast(raw_value as double), null))"
        query = f"select distinct {number} as n from raw_values_{name} where n between 1 and 1500"
        values = [value for (value,) in con.execute(query).fetchall() if value != 999]
        if 2 * sum(value >= 120 for value in values) > max(len(values), 2):
            sign = f"figures up to {max(values):g} are too long for years, which points to months"
            yield UnitWarning(
                "terms-maybe-months", f"column {headers[name]}: {sign}; {_remedy(name)}", True
            )
        elif values and not any(value % 12 for value in values):
            longest, marked = max(values), re.search(r"[\W_]m\W?$", headers[name], re.IGNORECASE)
            if marked or longest >= 60 or len(values) > 2:
                sign = f"all are multiples of 12, up to {longest:g}, which points to months"
                stops = bool(marked) or longest >= 120
                yield UnitWarning(
                    "terms-maybe-months", f"column {headers[name]}: {sign}; {_remedy(name)}", stops
                )
    if "duration" in headers and "duration" not in units:
        yield from _durations(con, headers["duration"])


def _durations(con: sql.Connection, header: str) -> Iterator[UnitWarning]:
    long = "select count(*) from raw_values_duration where try_cast(raw_value as double) >= 100"
    last_row = 2**62 if sql.one(con, long) else SAMPLE_ROWS
    [fit] = sql.rows(con, sql.query("read/durations_as_months"), last_row)
    share = fit["only_as_months"] / (fit["policies"] or 1)
    stops = fit["impossible"] > 0 and share > 0.3
    if stops or (share >= 0.5 and fit["only_as_months"] > 1 and not fit["fractions"]):
        yield UnitWarning(
            "durations-maybe-months",
            f"row {fit['longest_row']}, column {header}: as years, durations such as "
            f"{fit['longest']:g} put {share:.0%} of the policies past their end, which points to "
            f"months; {_remedy('duration')}",
            stops,
        )
