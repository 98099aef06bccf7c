"""Delimited text such as CSV, split by Arrow a block at a time.

Arrow forgives a quote that is not closed, and would take the rows after it for one cell. So each
block is first held to the grammar of quoted cells.
"""

import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import compute, csv

from .. import limits
from ..errors import InputError
from .cells import Batch, tidied, too_wide

QUOTED = r'"(?:[^"]|"")*"'


def split(blocks: Iterable[bytes], label: str, separator: str, width: int) -> Iterator[Batch]:
    """The rows of UTF-8 text, of which most have `width` cells."""
    if separator in '"\r\n':
        raise InputError(f"{label}: {separator!r} cannot be the `separator`; use , ; | or a tab")
    mark = separator if separator.isascii() else "\x1f"  # Arrow takes only one byte
    row, rest = 1, b""
    for block in blocks:
        block = rest + (block if mark == separator else block.replace(separator.encode(), b"\x1f"))
        block, rest = _whole_rows(block if block.endswith(b"\n") else block + b"\n", mark)
        if not block:
            break
        cells = _cells(block, mark, min(width, limits.COLUMNS), f"{label}, row {row}")
        starts, lines = np.arange(row, row + len(cells)), block.count(b"\n")
        if len(cells) < lines:
            breaks = sum(compute.count_substring(c, "\n").fill_null(0).to_numpy() for c in cells)
            starts += np.cumsum(breaks) - breaks
        yield tidied(starts, cells.columns, label)
        row += lines
    if rest:
        raise InputError(
            f"{label}, row {row}: a quote is not closed at the end of its cell; correct the cell"
        )


def _whole_rows(block: bytes, separator: str) -> tuple[bytes, bytes]:
    """The rows in which every quote is closed, and the rest, which may go on in the next block."""
    if b'"' not in block:
        return block, b""
    mark = f"\\x{ord(separator):02x}"
    cell = rf' *(?:{QUOTED} *|[^" \n{mark}][^\n{mark}]*)?'
    rest = b""
    if not compute.match_substring_regex(pa.scalar(block), rf"\A(?:{cell}[\n{mark}])*\z").as_py():
        # Arrow's search is far quicker, but does not say where it stopped.
        cell = rf' *+(?:"(?:[^"]++|"")*+" *+|[^"\n{mark}][^\n{mark}]*+)?'
        rows = re.finditer(rf"(?:{cell}{mark})*+{cell}\n|".encode(), block)
        end = next(row.start() for row in rows if not row[0])
        block, rest = block[:end], block[end:]
    if b' "' in block:  # Arrow takes a quote after a space for text
        spaced = rf"(^|[\n{mark}]) *({QUOTED})"
        block = compute.replace_substring_regex(pa.scalar(block), spaced, r"\1\2").as_py()
    return block, rest


def _cells(block: bytes, separator: str, width: int, place: str) -> pa.Table:
    """Arrow sets aside the rows of any other width. They are made even, and split in their turn."""
    cells, others = _even_rows(block, separator, width)
    if not others:
        return cells
    texts = [row.text.rstrip(separator) for row in others]
    widths = [
        row.actual_columns - len(row.text) + len(text)
        for row, text in zip(others, texts, strict=True)
    ]
    widest, rows = max(width, *widths), len(cells) + len(others)
    if widest > limits.COLUMNS or rows * widest > limits.SHEET_CELLS:
        raise too_wide(f"{place} or below")
    evened = "".join(
        f"{text}{separator * (widest - n)}\n" for text, n in zip(texts, widths, strict=True)
    )
    both = [cells, _even_rows(evened.encode(), separator, widest)[0]]
    is_other = np.isin(np.arange(rows), [row.number - 1 for row in others])
    order = np.where(is_other, len(cells) + np.cumsum(is_other), np.cumsum(~is_other)) - 1
    return pa.concat_tables(both, promote_options="default").take(order)


def _even_rows(block: bytes, separator: str, width: int) -> tuple[pa.Table, list[Any]]:
    """The rows of `width` cells, and the others."""
    others: list[Any] = []

    def set_aside(row: Any) -> str:
        others.append(row)
        return "skip"

    names = [f"c{k}" for k in range(width)]
    cells = csv.read_csv(
        pa.BufferReader(block),
        csv.ReadOptions(use_threads=False, block_size=len(block) + 1, column_names=names),
        csv.ParseOptions(
            delimiter=separator,
            ignore_empty_lines=False,
            invalid_row_handler=set_aside,
        ),
        csv.ConvertOptions(check_utf8=False, column_types=dict.fromkeys(names, pa.string())),
    )
    return cells, others
