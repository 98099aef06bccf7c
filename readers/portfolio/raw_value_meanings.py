"""What the distinct raw values of one portfolio column mean.

A column has far fewer distinct raw values than rows. Parsing only those decides its format once,
for all rows, and leaves DuckDB a small table to join.
"""

import re
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ..errors import suggest
from ..files.conventions import Ambiguous
from ..files.currencies import split_currency
from ..files.dates import parse_dates
from ..files.names import PADDING, fold
from ..files.numbers import parse_numbers
from ..settings.portfolio import PortfolioSettings
from ..words import meaning
from .columns import COLUMNS, EXIT_REASONS
from .units import convert

EMPTY = {"", "NA", "NULL", "null", "\\N"}
"""How R and databases write a missing value. Any other spelling might be a code."""
MISSING = re.compile(
    r"[-–—]{0,3}|\.[a-z_]?|\\N|[<(\[{]?(?:n/?a|n\.a\.|nan|nat|null|none|nil|missing|blank)[>)\]}]?",
    re.IGNORECASE,
)
NO_DATE = re.compile(r"[0 ./:-]+|0001-01-01[0 T.:]*|0?0[./]0?1[./]1900|1/0/1900")
FLAGS = {
    **dict.fromkeys(["yes", "y", "true", "t", "1", "1.0"], "true"),
    **dict.fromkeys(["no", "n", "false", "f", "0", "0.0"], "false"),
}
SYNONYMS = {"male": "m", "female": "f", "m": "male", "f": "female"}
FREQUENCIES = {
    **dict.fromkeys(["annual", "annually", "yearly"], "1"),
    **dict.fromkeys(["halfyearly", "semiannual"], "2"),
    "quarterly": "4",
    "monthly": "12",
}
IS_EMPTY = "is empty; fill it in"
NEAR_A_MONTH = Decimal("0.05")
"""So 5.08 years are 61 months."""
MOST_GUESSES = 1_000
"""Among more distinct codes than this, the rest get no "did you mean", which is slow."""


class Meaning(NamedTuple):
    """A parsed value, as text that DuckDB can cast, or else what is wrong with the raw value."""

    value: str | None = None
    fault: str | None = None


class ParsingRules(NamedTuple):
    """What is needed to parse a column, besides its raw values and the settings."""

    codes: Sequence[str]
    decimal: str | None
    date_format: str | None
    latest: date
    """No two-digit year is put after this day."""


def is_missing(text: str) -> bool:
    return bool(MISSING.fullmatch(text))


def interpret(
    name: str, raw_values: Sequence[str | None], settings: PortfolioSettings, rules: ParsingRules
) -> tuple[list[Meaning], str]:
    """The meaning of each raw value of our column `name`, and the column's format in words."""
    column = COLUMNS[name]
    known = {fold(code): code for code in rules.codes}
    key = fold if column.kind in ("code", "flag") else str.lower
    mapped = {key(theirs): ours for theirs, ours in settings.values.get(name, {}).items()}
    texts = [(raw or "").strip(PADDING) for raw in raw_values]
    if mapped:
        texts = [mapped.get(key(text), text) for text in texts]
    if name.endswith("frequency"):
        texts = [FREQUENCIES.get(fold(text), text) for text in texts]
    missing = EMPTY.__contains__ if name == "sex" else is_missing
    filled = [text for text in texts if not missing(text) or (known and fold(text) in known)]

    form = ""
    if column.kind == "date":
        meanings, form = _dates(filled, rules)
    elif column.kind == "flag":
        no_flag = Meaning(fault="is not yes or no; correct it, or map it under `values`")
        meanings = {t: Meaning(FLAGS[fold(t)]) if fold(t) in FLAGS else no_flag for t in filled}
    elif column.kind == "code":
        meanings = {
            text: _code(name, text, known, k < MOST_GUESSES) for k, text in enumerate(filled)
        }
        if name == "product" and "given_reserve" in settings.optional_columns:
            for text in [t for t in meanings if t.isprintable() and len(t) <= 100][:MOST_GUESSES]:
                # A row with a given reserve is published under any product that it names.
                meanings[text] = meanings[text]._replace(value=meanings[text].value or text)
    else:
        meanings, form = _numbers(name, filled, settings, rules.decimal)
    empty = Meaning(fault=IS_EMPTY if column.required else None)
    return [meanings.get(text, empty) for text in texts], form


def _dates(texts: Sequence[str], rules: ParsingRules) -> tuple[dict[str, Meaning], str]:
    dates, form = parse_dates(texts, rules.date_format, rules.latest)
    no_date = Meaning(fault="is not a date; write it as 2025-12-31, or set `date_format`")
    return {
        text: Meaning(str(day)) if day else no_date
        for text, day in dates.items()
        if day or not NO_DATE.fullmatch(text)
    }, form


def _numbers(
    name: str, texts: Sequence[str], settings: PortfolioSettings, decimal: str | None
) -> tuple[dict[str, Meaning], str]:
    is_amount = COLUMNS[name].kind == "amount"
    sign = "%" * (settings.units.get(name) == "percent")
    split = {t: split_currency(t) if is_amount else (t.removesuffix(sign), "") for t in texts}
    currencies = sorted({currency.upper() for _, currency in split.values() if currency})
    try:
        numbers, form = parse_numbers((number for number, _ in split.values()), decimal)
    except Ambiguous as error:
        error.raw_value = next(text for text in split if split[text][0] == error.raw_value)
        raise
    unit, age_rule = settings.units.get(name), settings.age_rule
    mixed = (
        f"is one of several currencies ({', '.join(currencies[:5])}); give the currency in a "
        "column of its own, and name that as `currency` under `columns`"
    )
    meanings = {}
    for text, (digits, currency) in split.items():
        number = numbers[digits]
        if currency and len(currencies) > 1:
            meanings[text] = Meaning(fault=mixed)
        else:
            meanings[text] = _number(
                name, None if number is None else convert(name, number, unit, age_rule)
            )
    words = [
        form if form != "no decimal mark" else "",
        *currencies[:5],
        f"in {unit}" if unit else "",
    ]
    return meanings, ", ".join(filter(None, words))


def _code(name: str, text: str, known: Mapping[str, str], guess: bool) -> Meaning:
    if code := known.get(fold(text)):
        return Meaning(code)
    # Only a basis with a table for each sex needs to know the code.
    if name.startswith("sex") and text.isprintable():
        return Meaning(known.get(SYNONYMS.get(fold(text), ""), text))
    if name == "exit_reason":
        line = meaning("exits", text, tuple(EXIT_REASONS.values()))
        if reasons := [reason for reason in EXIT_REASONS if EXIT_REASONS[reason] == line]:
            return Meaning(reasons[0])
        return Meaning(
            fault=f"is unknown; map it under `values` to {', '.join(EXIT_REASONS)}, or to "
            '"" if the policy has not left'
        )
    if name == "currency":
        return Meaning(fault="has no rate of exchange; add one to `rates` under [currencies]")
    remedy = suggest(text, known.values()) if guess else "correct it"
    return Meaning(fault=f"is unknown; map it under `values`, or {remedy}")


def _number(name: str, number: Decimal | None) -> Meaning:
    column = COLUMNS[name]
    if number is None:
        return Meaning(fault="is not a number; write digits only, or check `decimal`")
    if column.kind == "months":
        months = round(12 * number)
        if abs(12 * number - months) > NEAR_A_MONTH:
            return Meaning(fault="is not a whole number of months; round it as your tariff does")
        is_single = name == "premium_term" and months == 1
        number = Decimal(1 if is_single else repr(months / 12))
    if column.kind == "whole" and number != number.to_integral_value():
        return Meaning(fault="is not a whole number; round it as your tariff does")
    if name.endswith("frequency") and number not in (1, 2, 4, 12):
        return Meaning(fault="is not a number of payments a year; use 1, 2, 4 or 12")
    if column.kind == "amount" and -column.high < number < 0 <= column.low:
        # The value is kept, so that a quarantined row's sum still shows in the reconciliation.
        return Meaning(f"{number:f}", "is negative; give the sum as zero or more")
    if not Decimal(str(column.low)) <= number <= Decimal(str(column.high)):
        remedy = (
            'write 0.5 for 50%, or set its `units` to "percent"'
            if column.kind == "share"
            else "correct it"
        )
        remedy = "give a single premium as 1" if name == "premium_term" else remedy
        if name == "interest":
            remedy += '. If it is no rate of valuation, set `columns = { interest = "" }`'
        return Meaning(fault=f"is outside {round(column.low, 3):,} to {column.high:,}; {remedy}")
    return Meaning(str(int(number)) if number == int(number) else f"{number:f}")
