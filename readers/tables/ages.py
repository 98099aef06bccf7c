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
from ..files.grid import RawValue
from .entries import NumberedRow, at, is_blank, is_numeric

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
