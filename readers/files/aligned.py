"""Columns that are set apart by spaces.

If they stand below a header that we know, pandas cuts them by position, so a cell may be blank.
Otherwise each word is a cell.
"""

import io
import re
from collections.abc import Collection, Iterator, Sequence
from itertools import islice
from statistics import median

from .. import limits
from ..errors import InputError
from .names import count_names, fold
from .separators import SAMPLE_LINES, fit, names_in

WORDS = re.compile(r'"([^"]*)"|([^ \t]+)')
PHRASES = re.compile(r'"([^"]*)"|([^ \t]+(?: [^ \t"]+)*)')
FIGURE = re.compile(r"\d\S*")
RULE = re.compile(r" *[-=]+( +[-=]+)+")
FRAME = re.compile(r"^( *+(?:\d+\.)? *+)\|(.*)\|$")  # as Stata's `list` draws it
ROW_NAME = re.compile(r'"\d+" ')  # R writes these without a header


def split(text: str, label: str, names: Collection[str]) -> Iterator[tuple[int, list[str]]]:
    """Each line's number and cells. `names` are the folded headers to expect."""
    lines = [FRAME.sub(r"\1 \2", line.rstrip().strip("\f")) for line in text.split("\n")]
    top = list(islice((k for k, line in enumerate(lines) if line), limits.HEADER_WITHIN))
    if not (names and top):
        return _in_order(lines, label)
    header = max(top, key=lambda k: names_in(lines[k], " ", names))
    if all(ROW_NAME.match(line) for line in lines[header + 1 :] if line):
        lines[header] = f'"" {lines[header]}'
    elif rows := _by_position([line.expandtabs() for line in lines], header, names):
        return enumerate(rows, 1)
    return _in_order(lines, label)


def _by_position(lines: list[str], header: int, names: Collection[str]) -> list[list[str]] | None:
    """None unless the header, a rule or units below it, and the figures leave common gutters."""
    above = lines[header - 1] if header else ""
    name_starts = [above] if re.fullmatch(r"( *\S+_(?!\S))+", above) else []  # as SAS breaks them
    below = "".join(lines[header + 1 : header + 2])
    ruled = bool(RULE.fullmatch(below))
    heading = [*name_starts, lines[header], below if ruled or "  " in below.strip() else ""]
    body = _rows_of_figures(lines, header)
    shapes = {re.sub(r"\S", "x", line) for line in (*heading, *body) if line}
    # A single space may be a gutter, or lie within a cell such as `Sum insured`.
    best, most = None, count_names(lines[header].split(), names) - 0.5
    for model in (shapes, {re.sub("(?<=x) (?=x)", "x", shape) for shape in shapes}):
        parts = _cut([*name_starts, lines[header]], model)
        headers = ["".join(cells) for cells in zip(*parts, strict=True)]
        # Two columns that touch in some row would make one header of several words.
        lumped = model is shapes and any(" " in x and fold(x) not in names for x in headers)
        headed = len(headers) > 1 and all(headers[1:])  # the first may hold row numbers
        if headed and (ruled or not lumped) and count_names(headers, names) > most:
            best, most = (model, headers), count_names(headers, names)
    if not (best and body):
        return None
    rows = [
        cells if line in body or _is_in_columns(line, cells) else [line]
        for line, cells in zip(lines, _cut(lines, best[0]), strict=True)
    ]
    rows[header] = best[1]
    return rows


def _rows_of_figures(lines: Sequence[str], header: int) -> set[str]:
    """The lines with about as many figures as is usual, which a page's title or a total lacks."""
    titles = {re.sub(r"[\d\s]", "", line) for line in lines[:header]}
    counts = {
        line: count
        for line in lines[header + 1 :]
        if (count := len(FIGURE.findall(line))) > 1 and re.sub(r"[\d\s]", "", line) not in titles
    }
    usual = median(counts.values() or [0])
    return {line for line, count in counts.items() if count > 0.6 * usual}


def _cut(lines: Sequence[str], model: Collection[str]) -> list[list[str]]:
    """The lines, cut where all those of the model have a space."""
    import pandas as pd

    text = io.StringIO("\n".join([*model, *lines, ""]))
    frame = pd.read_fwf(
        text,
        infer_nrows=len(model),
        header=None,
        dtype=str,
        na_filter=False,
        skip_blank_lines=False,
    )
    return [[cell.strip('"') for cell in row] for row in frame.to_numpy()[len(model) :]]


def _is_in_columns(line: str, cells: Sequence[str]) -> bool:
    """Whether cutting has left every word whole. A sentence is not in columns."""
    words = line.replace('"', "").split()
    sentence = "  " not in line.strip() and len(words) != len(cells) and bool(cells[0])
    return not sentence and words == " ".join(cells).split()


def _in_order(lines: Sequence[str], label: str) -> Iterator[tuple[int, list[str]]]:
    """Each word is a cell. A single space stays within a cell if that fits better."""
    sample = list(islice(filter(None, map(str.strip, lines)), SAMPLE_LINES))
    fits = {p: fit(sample, [len(p.findall(line)) for line in sample]) for p in (WORDS, PHRASES)}
    pattern = max(fits, key=lambda p: fits[p].lines)
    width, started = fits[pattern].width, False
    for row, line in enumerate(lines, 1):
        cells = [quoted or bare for quoted, bare in pattern.findall(line)]
        figures = sum(cell[:1].isdigit() for cell in cells)
        if started and len(cells) != width and 2 * figures >= len(cells) > 1:
            raise InputError(
                f"{label}, row {row}: {len(cells)} cells where other rows have {width}, and "
                "spaces do not show which column each is in; fill every cell, or save as CSV"
            )
        started |= len(cells) == width and 2 * figures >= width
        yield row, cells
