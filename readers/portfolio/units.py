"""Months, cents, monthly amounts and percent. Only the setting `units` converts them.

Without it, a header, a row of units or figures that point to such a unit are a question.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal

from ... import sql
from ..files.currencies import CODES
from ..warning_codes import coded
from .columns import AGES, FACTORS, PERIODS, SCALES, TERMS, TIMES, units_for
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


PERIOD_SIGNS = {
    "monthly": rf"{SIGNS['months']}|mens[ui]|\b(?:mtl|p ?m|pcm)\b",
    "instalment": r"instal+ment|modal|quarterly|(?:half|semi) ?(?:year|annu)|(?:viertel|halb)j"
    r"|(?:tri|se)mestr|weekly",
}
AS_THEY_STAND = ("years", "whole", "yearly")
"""The units that convert nothing. Stating one overrules a header."""


def convert(name: str, number: Decimal, unit: str | None, age_rule: str) -> Decimal:
    """A number in years or whole currency units. An age counts to the birthday of the rule."""
    if unit != "months":
        return number * FACTORS[unit] if unit in FACTORS else number
    if name in AGES:
        months = int(number) + 6 * (age_rule == "nearest_birthday")
        return Decimal(months // 12 + (age_rule == "next_birthday" and number >= 0))
    return Decimal(repr(float(number) / 12))  # as DuckDB divides the raw values that it casts


def _spaced(text: str) -> str:
    words = re.findall(r"[^\W\d_]+|\d+|[€$£]", re.sub("(?<=[a-z])(?=[A-Z])", " ", text))
    return " ".join(words).lower()


def stated_unit(name: str, text: str, is_header: bool = False) -> str | None:
    """The unit of time, or the scale of an amount, that a header or a raw value names."""
    words = _spaced(text)
    # In the header of a term, m may be the textbook's symbol for it.
    if name in TIMES and words.split()[-1:] == ["m"] and (name == "duration" or not is_header):
        return "months"
    units = list(SIGNS)[:3] if name in TIMES else list(SIGNS)[3:]
    return next((unit for unit in units if re.search(SIGNS[unit], words)), None)


def _stated_period(name: str, text: str) -> str | None:
    """The period, other than a year, that an amount is said to be for."""
    words = _spaced(text)
    periods = [period for period, sign in PERIOD_SIGNS.items() if re.search(sign, words)]
    return periods[0] if periods and "yearly" in units_for(name) else None


def doubts_from_words(
    headers: Mapping[str, str], unit_rows: Sequence[Mapping[str, str]], units: Mapping[str, str]
) -> tuple[list[str], list[str]]:
    """The questions and the warnings where a header or a row of units names another unit."""
    questions, warnings = [], []
    for name, header in headers.items():
        if name not in (*TIMES, *AMOUNTS):
            continue
        set_to = units.get(name, "").split()
        texts = [(row[name], "the row of units") for row in unit_rows] + [(header, "the header")]
        open_units: dict[str, str] = {}
        for text, where in texts:
            unit = stated_unit(name, text, where == "the header")
            if name in TIMES and not (unit or set_to or text == header or NO_UNIT.search(text)):
                questions.append(f"column {header}: {text!r} is no known unit; {remedy(name)}")
            kinds = {unit: ("months", "years") if name in TIMES else SCALES}
            for named, kind in (kinds | {_stated_period(name, text): PERIODS}).items():
                chosen = next((word for word in set_to if word in kind), None)
                if named in (None, chosen or "years"):
                    continue
                if chosen is None:
                    open_units.setdefault(str(named), where)
                elif chosen not in AS_THEY_STAND or text != header:
                    sign = f"column {header}: {where} points to {named}"
                    warnings.append(
                        coded("units-disagree", f"{sign}, but `units` says {chosen}; correct one")
                    )
        if open_units:
            signs = " and ".join(f"{where} points to {unit}" for unit, where in open_units.items())
            questions.append(f"column {header}: {signs}; {remedy(name, list(open_units), set_to)}")
    return questions, warnings


def remedy(name: str, named: Sequence[str] = ("months",), set_to: Sequence[str] = ()) -> str:
    """`named` are the units that the file points to, and `set_to` those that are settled."""

    def together(words: Iterable[str]) -> str:
        return " ".join(sorted({*set_to, *words}, key=lambda word: word not in PERIODS))

    plain = ("years" if name in TIMES else "yearly" if u in PERIODS else "whole" for u in named)
    as_it_stands = together(plain)
    if together(named) in units_for(name):
        setting = f'set `units = {{ {name} = "{together(named)}" }}` under [portfolio]'
        return f'{setting}, or "{as_it_stands}" if the figures are right as they stand'
    return (
        "convert the column in the file, since `units` cannot do that, or set "
        f'`units = {{ {name} = "{as_it_stands}" }}` if the figures are right as they stand'
    )


def questions_from_figures(
    con: sql.Connection, headers: Mapping[str, str], units: Mapping[str, str]
) -> Iterator[str]:
    """Where terms or durations look like months."""
    terms = [name for name in (*TERMS, "guarantee") if name in headers]
    odd = "select count(*) from raw_values_{} where value % 1 > 0"
    in_months = [n for n in terms if units.get(n) == "months" and sql.one(con, odd.format(n))]
    for name in (name for name in terms if name not in units):
        number = "coalesce(value, if(fault is not null, try_cast(raw_value as double), null))"
        query = f"select distinct {number} as n from raw_values_{name} where n between 1 and 1500"
        in_any_unit = (999, 1) if name == "premium_term" else (999,)
        values = [value for (value,) in con.execute(query).fetchall() if value not in in_any_unit]
        sign = _sign_of_months(values, headers[name]) if values and name in TERMS else None
        if values and in_months and not stated_unit(name, headers[name], is_header=True):
            sign = sign or f"has no unit, but stands beside {headers[in_months[0]]}"
        if sign:
            yield f"column {headers[name]}: {sign}, which points to months; {remedy(name)}"
    if "duration" in headers and "duration" not in units:
        yield from _durations(con, headers["duration"])


def _sign_of_months(values: Sequence[float], header: str) -> str | None:
    """Of a column's distinct values. A few long terms may be codes for cover for life."""
    longest, marked = max(values), re.search(r"[\W_]m\W?$", header, re.IGNORECASE)
    mostly_long = 2 * sum(value >= 120 for value in values) > max(len(values), 2)
    if mostly_long or sum(value > 150 for value in values) > 3:
        return f"figures up to {longest:g} are too long for years"
    for step, is_evidence in (
        (12, marked or longest >= 60 or len(values) > 2),
        (6, len(values) > 3),
    ):
        if is_evidence and not any(value % step for value in values):
            return f"all are multiples of {step}, up to {longest:g}"
    return None


def _durations(con: sql.Connection, header: str) -> Iterator[str]:
    long = "select count(*) from raw_values_duration where try_cast(raw_value as double) >= 100"
    last_row = 2**62 if sql.one(con, long) else SAMPLE_ROWS
    [fit] = sql.rows(con, sql.query("read/durations_as_months"), last_row)
    share = fit["only_as_months"] / (fit["policies"] or 1)
    impossible = fit["impossible"] > 0 and share > 0.3
    if impossible or (share >= 0.5 and fit["only_as_months"] > 1 and not fit["fractions"]):
        yield (
            f"row {fit['longest_row']}, column {header}: as years, durations such as "
            f"{fit['longest']:g} put {share:.0%} of the policies past their end, which points to "
            f"months; {remedy('duration')}"
        )


def span(months: int) -> str:
    """A time in years if it is a whole number of them, and otherwise in months."""
    number, unit = (months, "month") if months % 12 else (months // 12, "year")
    return f"{number} {unit}{'s' * int(number != 1)}"
