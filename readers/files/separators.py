"""A text file's separator: the one under which a header names most of the columns that we expect.

Where no header does, it is the mark that cuts most lines into the same number of cells. A space
stands for aligned columns.
"""

import io
import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import islice
from typing import NamedTuple

from .. import limits
from .names import count_names

MARKS = "\t;|│,"
QUOTED = re.compile(r'(?<![^\s,;|])"[^"]*(?:""[^"]*)*"')
SPACED_NUMBERS = re.compile(r"\s*\d+\+?(\s+-?\d+(,\d+)?)+\s*")
SAMPLE_LINES = 500


class Fit(NamedTuple):
    """The commonest number of cells in a line, how many lines have it, and the first of them."""

    width: int
    lines: int
    first: str


def find_separator(text: str, names: Collection[str] = ()) -> str:
    """The separator of a file that starts with `text`. `names` are the folded headers to expect."""
    top = sample_lines(text)[: limits.HEADER_WITHIN] if names else []
    named = {
        mark: max((names_in(line, mark, names) for line in top), default=0) for mark in MARKS + " "
    }
    # Spaces also part the words between other separators, so they need a clear lead.
    best = max(named, key=lambda mark: named[mark] / (1.5 if mark == " " else 1))
    return best if named[best] > 1 else _most_regular(text)


def names_in(line: str, separator: str, names: Collection[str]) -> int:
    """How many of the names a line holds. Among spaces, a name may be up to four words."""
    cells = line.replace('"', "").split(separator.strip(" ") or None)[: limits.COLUMNS]
    if separator == " ":
        cells = ["".join(cells[k : k + n]) for k in range(len(cells)) for n in (1, 2, 3, 4)]
    return count_names(cells, names)


def usual_width(text: str, separator: str) -> int:
    lines = sample_lines(QUOTED.sub("x", text))
    return fit(lines, [line.count(separator) + 1 for line in lines]).width


def _most_regular(text: str) -> str:
    """Commas also occur within numbers and spaces within anything, so both yield to other marks."""
    lines = sample_lines(QUOTED.sub("x", text))
    fits = {mark: fit(lines, [line.count(mark) + 1 for line in lines]) for mark in MARKS}
    best = max(of_mark.lines for of_mark in fits.values())
    all_rare = all(2 * sum(mark in line for line in lines) < len(lines) for mark in MARKS)
    if all_rare and fit(lines, [len(line.split()) for line in lines]).lines > 2 * best:
        return " "
    rivals = {mark: x for mark, x in fits.items() if x.lines and 2 * x.lines >= best}
    for mark, rival in rivals.items():
        wider = [other for other in rivals.values() if other.width > rival.width]
        if all(mark in other.first for other in wider):  # or the header shows it to be mere text
            return " " if mark == "," and SPACED_NUMBERS.fullmatch(rival.first) else mark
    return ","


def sample_lines(text: str) -> list[str]:
    filled = (line.strip(" \n") for line in io.StringIO(text) if line.strip())
    return list(islice(filled, SAMPLE_LINES))


def fit(lines: Sequence[str], widths: Sequence[int]) -> Fit:
    counts = Counter(width for width in widths if width > 1)
    if not counts:
        return Fit(1, 0, "")
    width = max(counts, key=lambda width: (counts[width], width))
    return Fit(width, counts[width], lines[widths.index(width)])
