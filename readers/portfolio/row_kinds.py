"""The kinds of rows that are no policies, told by their text: totals, footers and the like.

A row that is not recognised stays in the portfolio, where its faults are reported.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from ..files.names import fold
from ..words import words
from .columns import COLUMNS
from .raw_value_meanings import is_missing
from .units import stated_unit

AGE, START = ("entry_age", "birth_date"), ("issue_date", "duration")
TOTALS, STATISTICS, ROWS = (words(f"row.{name}") for name in ("total", "statistic", "rows"))

# DuckDB uses these two as well.
FIGURE = r"^\W*\d|\d{4}|\d[-/. ]\d"  # a number or a date, but not a type such as int64
NO_ID = rf"^\s*(?:(?i:{TOTALS}|{STATISTICS})|Sum)(?:[\s:].*)?$"

TOTAL = re.compile(rf"(?<!\w)(?:{TOTALS}|sum)(?![\w-])", re.IGNORECASE)
STATISTIC = re.compile(rf"(?:({STATISTICS})\W*)\1?", re.IGNORECASE)
ROW_COUNT = re.compile(
    rf"\W*(?:total\W*)?(\d[\d,.']*) (?:{ROWS})\b.*|\((\d+) [^\W\d][^\d]*\)"
    rf"|\W*(?:total |number of |anzahl )?(?:{ROWS}|(?:row|record)?.?count|anzahl|n|trailer|trl)"
    r"\W+(\d[\d,.']*+)\W*",
    re.IGNORECASE,
)
SCALE = re.compile(r"(?<![\d.,'])(?<!\d )(?:1[ .,']?|')?000(?![\d.,'])")  # as in "EUR 1,000"
TYPE = re.compile(r"\W*(?:T|(?>[a-z]*(?:char|int|str|float))[a-z]*\W?)\d+\W*", re.IGNORECASE)
RULE = re.compile(r"(?=.*[-=_`─═]{2})[-=_`+:|*\s─-╿]+")
PAGE = re.compile(r"\W*(?:page|seite)\W+\d+(?: ?(?:of|von|sur|/) ?\d+)?\W*", re.IGNORECASE)
END = re.compile(r"\W*(?:END|EOF)\W*")
REMARK = re.compile(r"^#|[^\W\d]{2}[:>]")
SENTENCE = re.compile(r"[^\W\d]{2} [^\W\d]{2}")
CUT_SHORT = re.compile(r"\b(?:error|fehler|erreur|more|omitted|truncated|ORA-\d|Msg \d)", re.I)


@dataclass(frozen=True)
class Row:
    """A row that may be no policy. `ours` has the raw values of our columns, by name."""

    number: int
    raw_values: Sequence[str]
    ours: Mapping[str, str]

    @cached_property
    def filled(self) -> list[str]:
        """The raw values that are not empty. That of a merged cell counts once."""
        return list(dict.fromkeys(filter(None, self.raw_values)))

    @cached_property
    def text(self) -> str:
        return " ".join(self.filled)

    @property
    def stated_rows(self) -> int | None:
        """The number in a row such as "(2 rows affected)"."""
        match = ROW_COUNT.fullmatch(self.text)
        return int(re.sub(r"\D", "", "".join(match.groups("")))[:20]) if match else None

    def has_figure(self, *names: str) -> bool:
        return any(re.search(FIGURE, self.ours.get(name, "")) for name in names)


def classify(
    rows: Iterable[Row],
    header: Mapping[str, str],
    titles: Sequence[str],
    policies: range,
    quarantine: bool,
) -> Iterator[tuple[str, Row]]:
    """`policies` runs from the first row that looks like a policy to the last."""
    page_titles, ended = set(map(_letters, titles)), False
    for row in rows:
        below = row.number >= policies.stop
        if not row.text or CUT_SHORT.search(row.text):
            continue
        if RULE.fullmatch(row.text):
            yield "rule", row
        elif all(_repeats(raw, header[name]) for name, raw in row.ours.items()):
            yield "repeated header", row
        elif row.number < policies.start and _is_units(row):
            yield "units", row
            page_titles.add(_letters(row.text))
        elif row.has_figure("sum_insured") and _is_total(row, quarantine and not below):
            yield "total", row
        elif row.stated_rows is not None:
            yield "row count", row
        elif STATISTIC.fullmatch(row.ours["policy_id"] + row.ours.get("product", "")):
            yield "statistic", row
        elif PAGE.fullmatch(row.text) or (_letters(row.text) or None) in page_titles:
            yield "page title", row
        elif _is_total(row, needs_label=True):
            yield "total", row
        elif below and not row.has_figure(*AGE) and (ended or _is_footer(row)):
            yield "footer", row
            ended |= bool(END.fullmatch(row.text))


def _repeats(raw: str, header: str) -> bool:
    """A header that is printed on two lines repeats only its end on the second."""
    return not is_missing(raw) and fold(header).endswith(fold(raw))


def _letters(text: str) -> str:
    return re.sub(r"[\W\d]", "", text)


def _is_total(row: Row, needs_label: bool) -> bool:
    """A row with a word for a total that is no whole policy, or one that has only a sum."""
    name = row.ours["policy_id"].strip("*: ")  # SAP marks a total with stars
    product, bare = row.ours.get("product", ""), not row.has_figure(*AGE, *START)
    if not TOTAL.search(row.text):
        nameless = is_missing(name) or (is_missing(product) and not re.search(r"\d", name))
        return bare and nameless and not needs_label
    whole = row.has_figure(*AGE) and row.has_figure(*START)
    if row.has_figure("given_reserve"):  # which needs no terms, and whose product may have any name
        labelled = any(TOTAL.fullmatch(raw.strip("*: ")) for raw in row.filled)
        if labelled and not whole:
            return True
        if not (is_missing(name) or TOTAL.search(name)):
            return False
    if is_missing(name) or TOTAL.search(name):
        unnamed_product = is_missing(product) or TOTAL.search(product)
        return bool(not whole or unnamed_product or TOTAL.fullmatch(name))
    return bare and (name.isdigit() or bool(TOTAL.match(row.text)))


def _is_units(row: Row) -> bool:
    """Words where a policy has figures: units, types, or the headers in another language."""
    numeric = [name for name in row.ours if COLUMNS[name].kind not in ("id", "code", "flag")]
    texts = {name: raw for name in numeric if not is_missing(raw := row.ours[name])}
    name = row.ours["policy_id"]
    if all(map(is_missing, row.raw_values)):  # a dash for each column that has no unit
        return True
    if not texts or TOTAL.search(name) or (re.search(r"\d", name) and not TYPE.fullmatch(name)):
        return False
    if any(re.search(FIGURE, word) and not SCALE.search(word) for word in texts.values()):
        return False
    named = any(stated_unit(column, word) for column, word in texts.items())
    return named or is_missing(name) or len(texts) == len(numeric)


def _is_footer(row: Row) -> bool:
    first = row.filled[0]
    if row.ours["policy_id"] not in ("", first) and row.raw_values[0] != first:
        return False
    alone = len(row.filled) == 1 and (SENTENCE.search(first) or END.fullmatch(first))
    return bool(alone or REMARK.search(first))
