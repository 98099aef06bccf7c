"""Columns that stand below each other in plain text, cut by position so a value may be blank.

A column is a stretch of positions that the header or a row of figures fills, between gutters that
none of them fills. A rule with a gap between its columns, as databases print it, fills them too.
"""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

from .. import limits
from .names import fold

WORD = re.compile(r'"[^"]*"|\S+')
FIGURE = re.compile(r"\d\S*")
RULE = re.compile(r" *[-=]+( +[-=]+)+ *")
FRAME = re.compile(r"^( *+(?:\d+\.)? *+)\|(.*)\| *$")  # as Stata's `list` draws it
TWO_NUMBERS = re.compile(r"[\d.,]+ (?!\d{3}\b)[\d.,]+")

Span = tuple[int, int]


@dataclass
class _Column:
    start: int
    end: int
    headed: bool
    filled: bool


def cut_by_position(
    lines: Sequence[str], header: int, names: Collection[str]
) -> list[list[str]] | None:
    """The raw values of each line, or None if the lines below the header are not in columns."""
    lines = [FRAME.sub(r"\1 \2", line.strip("\f").expandtabs()) for line in lines]
    titles = {_wording(line) for line in lines[:header]}
    figure_counts = {
        k: count
        for k, line in enumerate(lines)
        if k > header and (count := len(FIGURE.findall(line))) > 1 and _wording(line) not in titles
    }
    if not figure_counts:
        return None
    usual_count = median(figure_counts.values())
    body = {k for k, count in figure_counts.items() if count > 0.6 * usual_count}
    rules = [line for line in lines[header + 1 : header + 2] if RULE.fullmatch(line)]
    columns = _columns(lines[header], _spans([*rules, *(lines[k] for k in body)]), names)
    if not 2 <= len(columns) <= limits.COLUMNS or not all(column.headed for column in columns[1:]):
        return None  # the first may hold row numbers
    rows = [
        [line[c.start : c.end].strip(' "') for c in columns] if k in body else _place(line, columns)
        for k, line in enumerate(lines)
    ]
    if any("  " in raw_value for raw_value in rows[header]) or any(
        TWO_NUMBERS.fullmatch(raw_value) for k in body for raw_value in rows[k]
    ):
        return None
    above = lines[header - 1].split() if header else []
    if above and all(word.endswith("_") for word in above):  # SAS breaks a long name in two
        starts = _place(lines[header - 1], columns, prose=False)
        rows[header] = [start + end for start, end in zip(starts, rows[header], strict=True)]
    return rows


def _wording(line: str) -> str:
    return re.sub(r"[\d\s]", "", line)


def _spans(lines: Iterable[str]) -> set[Span]:
    return {word.span() for line in lines for word in WORD.finditer(line)}


def _columns(header_line: str, body: set[Span], names: Collection[str]) -> list[_Column]:
    header = _spans([header_line])
    runs: list[_Column] = []
    for span in sorted(header | body):
        _add(
            runs,
            _Column(*span, span in header, span in body),
            bool(runs) and span[0] <= runs[-1].end,
        )
    # A single space may lie within a value, or within a header if the columns are further apart.
    tight = any(
        b.start - a.end == 1 and a.headed and a.filled and b.headed and b.filled
        for a, b in pairwise(runs)
    )
    columns: list[_Column] = []
    for run in runs:
        joins = False
        if columns and run.start - (last := columns[-1]).end == 1:
            left, right = (header_line[part.start : part.end].strip() for part in (last, run))
            two_names = "_" in left + right or (fold(left) in names and fold(right) in names)
            apart = tight or two_names or (last.filled and run.filled)
            joins = not (left and right and apart) or fold(left + right) in names
            joins &= last.headed or len(columns) > 1
        _add(columns, run, joins)
    return columns


def _add(columns: list[_Column], new: _Column, joins: bool) -> None:
    if joins:
        last = columns.pop()
        new = _Column(
            last.start, max(last.end, new.end), last.headed or new.headed, last.filled or new.filled
        )
    columns.append(new)


def _place(line: str, columns: Sequence[_Column], prose: bool = True) -> list[str]:
    """Put each word in the column that it overlaps most. A sentence stays in one piece."""
    words = list(WORD.finditer(line))
    sentence = "  " not in line.strip() and len(words) != len(columns)
    if not words or (prose and sentence and words[0].start() < columns[0].end):
        return [line.strip()]
    raw_values = [""] * len(columns)
    for word in words:
        overlaps = [min(word.end(), c.end) - max(word.start(), c.start) for c in columns]
        k = overlaps.index(max(overlaps))
        raw_values[k] = f"{raw_values[k]} {word[0]}".strip(' "')
    return raw_values
