"""From text to rows of raw values: finding the separator, and splitting by it.

The separator is the mark that cuts most lines into the same number of values. Commas also occur
within numbers and spaces within anything, so both yield to a mark that does about as well.
A reader that knows which headers to expect can give their folded `names` as better evidence.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator
from itertools import islice
from typing import NamedTuple

from .. import limits
from ..errors import InputError
from .aligned import cut_by_position
from .names import fold

DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*(?=[\r\n]|$)', re.IGNORECASE)
QUOTED = re.compile(r'(?<![^\s,;|])"[^"]*(?:""[^"]*)*"')
SPACED_NUMBERS = re.compile(r"\s*\d+\+?(\s+-?\d+(,\d+)?)+\s*")
WORDS = re.compile(r'"([^"]*)"|([^ \t]+)')
PHRASES = re.compile(r'"([^"]*)"|([^ \t]+(?: [^ \t"]+)*)')
ROW_NAME = re.compile(r'"\d+" ')  # R writes these without a header
SAMPLE_LINES = 500


class _SeparatorFit(NamedTuple):
    """The commonest number of values in a line, how many lines have it, and the first of them."""

    width: int
    lines: int
    first: str


def sniff_separator(text: str, names: Collection[str] = ()) -> str:
    """The separator of a file that starts with `text`; a space stands for aligned columns."""
    if declared := DECLARED.match(text):
        return declared[1]
    usual = _most_regular(text)
    if not names:
        return usual
    lines = _sample(text)[: limits.HEADER_WITHIN]
    name_counts = {
        mark: max((_count_names(line, mark, names) for line in lines), default=0)
        for mark in "\t;|│, "
    }
    best = max(name_counts, key=name_counts.__getitem__)
    lead = 1 if usual == " " else 2  # spaces also split the values between other separators
    return best if name_counts[best] >= max(2, lead * name_counts[usual]) else usual


def _count_names(line: str, separator: str, names: Collection[str]) -> int:
    """How many of the names a line holds. Among spaces, a name may be several words."""
    values = line.replace('"', "").split(separator.strip(" ") or None)[: limits.COLUMNS]
    if separator == " ":
        values = ["".join(values[k : k + n]) for k in range(len(values)) for n in (1, 2, 3, 4)]
    return len({fold(raw) for raw in values}.intersection(names))


def _most_regular(text: str) -> str:
    lines = _sample(QUOTED.sub("x", text[: limits.MB]))
    fits = {mark: _fit(lines, [line.count(mark) + 1 for line in lines]) for mark in "\t;|,"}
    spaces = _fit(lines, [len(line.split()) for line in lines])
    best = max(fit.lines for fit in fits.values())
    if spaces.lines > 2 * best and all(_rare(mark, lines) for mark in fits):
        return " "
    rivals = {mark: fit for mark, fit in fits.items() if fit.lines and 2 * fit.lines >= best}
    for mark, fit in rivals.items():
        wider = [other for other in rivals.values() if other.width > fit.width]
        if all(mark in other.first for other in wider):  # or the header shows it to be mere text
            return " " if mark == "," and SPACED_NUMBERS.fullmatch(fit.first) else mark
    return ","


def split_rows(
    text: str, label: str, separator: str, names: Collection[str] = ()
) -> Iterator[tuple[int, list[str]]]:
    """Each record with the line on which it starts."""
    text = DECLARED.sub("", text, count=1) if DECLARED.match(text) else text
    if separator in '"\r\n':
        raise InputError(f"{label}: {separator!r} cannot be the `separator`; use , ; | or a tab")
    if separator == " ":
        yield from _aligned(text, label, names)
        return
    lines = io.StringIO(_without_spaces_after_quotes(text, separator), newline=None)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    row = 1
    try:
        for raw_values in reader:
            yield row, raw_values
            row = reader.line_num + 1
    except csv.Error as error:
        cause = "a quote is not closed at the end of its cell"
        if "field limit" in str(error):
            cause += f", or a cell is beyond the limit of {limits.CELL_CHARACTERS:,} characters"
        raise InputError(f"{label}, row {row}: {cause}; correct the cell") from None


def _without_spaces_after_quotes(text: str, separator: str) -> str:
    """Drop the spaces between a value's closing quote and its end, which `csv` would refuse.

    Every quoted value is matched whole, so no quote or separator within it is taken for an end.
    """
    ends = rf"{re.escape(separator)}\r\n"
    spaces = rf" ++(?![^{ends}])"
    if not re.search(f'"{spaces}', text):
        return text
    return re.sub(rf'(?<![^{ends}])( *+"(?>(?:[^"]++|"")*)")(?:{spaces})?', r"\1", text)


def _aligned(text: str, label: str, names: Collection[str]) -> Iterator[tuple[int, list[str]]]:
    """Columns set apart by spaces: by position if they stand below a header, else in order."""
    if not names:
        return _in_order(text, label)
    lines = [line.rstrip() for line in io.StringIO(text, newline=None)] or [""]
    top = list(islice((k for k, line in enumerate(lines) if line), limits.HEADER_WITHIN)) or [0]
    header = max(top, key=lambda k: _count_names(lines[k], " ", names))
    words, body = len(WORDS.findall(lines[header])), [line for line in lines[header + 1 :] if line]
    widths = {len(WORDS.findall(line)) for line in body}
    if widths == {words + 1} and all(map(ROW_NAME.match, body)):
        lines[header] = f'"" {lines[header]}'
    elif rows := cut_by_position(lines, header, names):
        # A header of several words may be two columns that only happen to touch.
        lumped = [raw for raw in rows[header] if " " in raw and fold(raw) not in names]
        spaced = "  " in lines[header].strip()
        if not lumped or (spaced and widths != {words}):
            return enumerate(rows, 1)
    return _in_order("\n".join(lines), label)


def _in_order(text: str, label: str) -> Iterator[tuple[int, list[str]]]:
    """Each word is a raw value. A single space stays within a value if that fits better."""
    sample = _sample(text)
    fits = {p: _fit(sample, [len(p.findall(line)) for line in sample]) for p in (WORDS, PHRASES)}
    pattern = max(fits, key=lambda p: fits[p].lines)
    width, started = fits[pattern].width, False
    for row, line in enumerate(io.StringIO(text, newline=None), 1):
        raw_values = [quoted or bare for quoted, bare in pattern.findall(line.strip())]
        numbers = sum(raw[:1].isdigit() for raw in raw_values)
        if started and len(raw_values) != width and 2 * numbers >= len(raw_values) > 1:
            raise InputError(
                f"{label}, row {row}: {len(raw_values)} cells where other rows have {width}, and "
                "spaces do not show which column each is in; fill every cell, or save as CSV"
            )
        started |= len(raw_values) == width and 2 * numbers >= width
        yield row, raw_values


def _sample(text: str) -> list[str]:
    lines = io.StringIO(text[: limits.MB], newline=None)
    return list(islice((line.strip(" \n") for line in lines if line.strip()), SAMPLE_LINES))


def _rare(mark: str, lines: list[str]) -> bool:
    return 2 * sum(mark in line for line in lines) < len(lines)


def _fit(lines: list[str], widths: list[int]) -> _SeparatorFit:
    counts = Counter(width for width in widths if width > 1)
    if not counts:
        return _SeparatorFit(1, 0, "")
    width = max(counts, key=lambda width: (counts[width], width))
    return _SeparatorFit(width, counts[width], lines[widths.index(width)])
