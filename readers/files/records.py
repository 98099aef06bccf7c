"""UTF-8 text with one record on every line, parsed by Arrow in blocks, several at a time.

Arrow forgives stray quotes and takes a lone carriage return for a line's end. So each block is
first held to a strict grammar, within which it and the general reader agree.
"""

import codecs
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from .. import limits
from .text_scan import blocks

BLOCK = 4 * limits.MB


class Unclean(ValueError):
    """The text needs the general reader, which can also say what is wrong with it."""


def records(path: Path, skip: int, separator: str, width: int, threads: int) -> Iterator[Any]:
    """Arrow tables of the lines after the first `skip`. Values are text, or null if empty."""
    with path.open("rb") as file:
        top = [file.readline(limits.MB) for _ in range(skip)]
        start, windows = file.tell(), top[-1].endswith(b"\r\n")
    _check(b"".join(top).removeprefix(codecs.BOM_UTF8), separator)
    pending: deque[Future[Any]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for block, last in _until_last_record(blocks(path, start, BLOCK)):
            pending.append(pool.submit(_parse, block, last, separator, width, windows))
            if len(pending) > threads:
                yield pending.popleft().result()
        for future in pending:
            yield future.result()


def _until_last_record(pieces: Iterator[bytes]) -> Iterator[tuple[bytes, bool]]:
    """Each block, and whether it is the last. That one is without the line ends after it."""
    previous = next(pieces, b"")
    for block in pieces:
        yield previous, False
        previous = block
    if previous := previous.rstrip(b"\r\n"):
        yield previous, True


def _check(block: bytes, separator: str) -> None:
    """A block must be UTF-8, and a value that opens a quote must close it on the same line."""
    try:
        if not block.isascii():
            block.decode()
    except UnicodeError:
        raise Unclean from None
    if b"\0" in block:
        raise Unclean
    if b'"' in block:
        import pyarrow as pa
        from pyarrow.compute import match_substring_regex

        field = rf'(?:"(?:[^"\r\n]|"")*"| *(?:[^" \r\n{separator}][^\r\n{separator}]*)?)'
        grammar = rf"\A(?:{field}[\r\n{separator}])*{field}\z"
        if not match_substring_regex(pa.scalar(block), grammar).as_py():
            raise Unclean


def _count_lines(block: bytes, last: bool, windows: bool) -> int:
    """The lines must be whole, short, and all end alike."""
    octets = np.frombuffer(block, np.uint8)
    ends = np.flatnonzero(octets == ord("\n"))
    if windows:
        alike = np.array_equal(np.flatnonzero(octets == ord("\r")), ends - 1)
    else:
        alike = b"\r" not in block
    longest = np.diff(ends, prepend=0, append=len(block)).max()
    if not alike or longest > limits.CELL_CHARACTERS or not (last or block.endswith(b"\n")):
        raise Unclean
    return len(ends) + last


def _parse(block: bytes, last: bool, separator: str, width: int, windows: bool) -> Any:
    import pyarrow as pa
    from pyarrow import csv

    _check(block, separator)
    lines = _count_lines(block, last, windows)
    names = [f"f{k}" for k in range(width)]
    try:
        table = csv.read_csv(
            pa.BufferReader(block + b"\n" if last else block),
            csv.ReadOptions(
                use_threads=False, block_size=2 * BLOCK, autogenerate_column_names=True
            ),
            csv.ParseOptions(delimiter=separator),
            csv.ConvertOptions(
                check_utf8=False,
                column_types=dict.fromkeys(names, pa.string()),
                null_values=[""],
                strings_can_be_null=True,
            ),
        )
    except pa.ArrowInvalid:
        raise Unclean from None
    # Rows may end with more separators than the header. Arrow would drop a byte-order mark.
    filled = any(column.null_count < lines for column in table.columns[width:])
    if len(table) != lines or table.num_columns < width or filled or block[:3] == codecs.BOM_UTF8:
        raise Unclean
    return table.select(names)
