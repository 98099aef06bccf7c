"""Ages as publishers label them: `60`, `60 Jahre`, `60歳`, `Y60`, `60–61`, `100 ans ou plus`.

A label is one number, or the two ends of an interval, among words of any language. The words need
not be understood, because a table's ages must be consecutive: a label that is misread repeats an
age or leaves a gap. Only "under" and the units shorter than a year change what a number means.
"""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from .. import limits
from ..files.raw_values import RawValue
from ..words import means, mentions
from .entries import YEAR, NumberedRow, at, is_blank, is_numeric
from .header import RowKey
from .wording import says

PLAIN = re.compile(r"\+?(\d{1,9})(?:[.,]0+)?\s*\+?")
LABEL = re.compile(r"\D{0,20}(\d{1,3})(?:\s*(?:[-‐-―−~〜<]|[^\W\d])\D{0,24}(\d{1,3}))?\D{0,30}")
HALF_OPEN = re.compile(r"\[(\d+)[,;] ?(\d+)[)\[]")
FOOTNOTE = re.compile(r"[¹²³⁰-⁹⁾]+|(?<=\S)(?:\s+\(?|\()\d\)$")
ONE = re.compile(r"\b(?:one|un|um|einem)\b(?=\D{0,80}$)")
UNDER = re.compile(
    r"^(?:<\s*\d|y_lt|under|unter|below|less|moins|meno|jonger|poniżej|不[满足])|未満|미만"
)
NO_WHOLE_YEARS = re.compile(
    r"^[-−]|[.,]\d|\d\s*[%‰/⁄]|\d[b-ik-xz]"  # a sign, a fraction, or a mistyped digit
    r"|month|monat|mois|\bmes|maand|månad|week|woche|sem[ae]|\bdays?\b|\btag|jour|[月週日天]|周(?!岁)"
)


def plain_age(raw_value: RawValue) -> int | None:
    """A whole age without words. An open last age such as `110+` is that age."""
    match = PLAIN.fullmatch(str(raw_value))
    return int(match[1]) if match and int(match[1]) <= limits.AGE else None


@lru_cache(maxsize=4096, typed=True)
def age_span(raw_value: RawValue) -> range | None:
    """The ages that a label stands for: one, or several if it is a band such as `1–4`."""
    if (age := plain_age(raw_value)) is not None:
        return range(age, age + 1)
    text = unicodedata.normalize("NFKC", FOOTNOTE.sub("", str(raw_value))).casefold().strip()
    text = HALF_OPEN.sub(r"\1-\2", text)
    under = UNDER.search(text)
    match = LABEL.fullmatch(ONE.sub("1", text) if under else text)
    if not match or NO_WHOLE_YEARS.search(text):
        return None
    first, last = int(match[1]), int(match[2] or match[1])
    if under and not match[2]:
        first, last = 0, first - 1
    elif last == first + 1:  # from one birthday to the next
        last = first
    return range(first, last + 1) if first <= last <= limits.AGE else None


def labelled_ages(
    rows: Sequence[NumberedRow], column: int, rates: int | None = None
) -> dict[int, range]:
    """The ages of each row that has any, by row number.

    Footnotes and totals have numbers among words too. So a worded label counts only if it follows
    the age before it, or its row has a figure and is not blank in the column `rates`.
    """
    spans, expected = {}, None
    for row, raw_values in rows:
        label = at(raw_values, column)
        if span := age_span(label):
            beside = raw_values if rates is None or not is_blank(at(raw_values, rates)) else []
            if span[0] == expected or plain_age(label) is not None or any(map(is_numeric, beside)):
                spans[row], expected = span, span.stop
    return spans


def names_years(text: str) -> bool:
    layouts = (mentions(f"table.{layout}", text) for layout in ("calendar_years", "birth_years"))
    return means("table.year", text) or any(layouts)


def _need_no_name(header: list[RawValue], rows: list[list[RawValue]], column: int) -> bool:
    """Bare numbers may only count the rows. They are ages in a file of just two columns without a
    header, or if calendar years run across the top.
    """
    corner, labels = str(at(header, column)), [str(at(values, column)) for values in rows]
    if sum(bool(YEAR.match(str(raw))) for raw in header[column + 1 :]) > 1:
        return (
            not _has_letters(corner) or names_years(corner) or means("table.age_and_year", corner)
        )
    worded = any(age_span(x) and plain_age(x) is None and not x[0].isalpha() for x in labels)
    return (worded and not _has_letters(corner)) or (not header and len(rows[0]) == 2)


def _has_letters(text: str) -> bool:
    return any(map(str.isalpha, text))


AGES = RowKey(
    setting="age_column",
    remedy="give a row for each age, and head the ages `age` or set `age_column` to their header "
    "or position",
    names=[lambda text: means("table.age", text), lambda text: says("starts_with_age", text)],
    is_plain=lambda raw: plain_age(raw) is not None,
    is_label=age_span,
    needs_no_name=_need_no_name,
)
