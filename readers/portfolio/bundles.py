"""Small files of one layout are read as one bundle, since each partition has a high fixed cost.

Row 7 of a bundle's third file has the number 2 * `STRIDE` + 7.
"""

import re
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ... import sql
from .. import limits
from ..files.encodings import read_text
from ..files.grid import file_kind
from ..settings.portfolio import PortfolioSettings
from .clean_csv import UNCLEAN, copy_clean, layout_of
from .folders import folder_columns
from .staged import PARQUET_OPTIONS, Staged, numbered_columns
from .staging import stage_parquet, with_folder_columns

STRIDE = 10**10
FEW = 8
"""Up to this many files are not bundled. A bundle that fails is cut into this many."""
SMALL, LARGEST = 16 * limits.MB, 256 * limits.MB
PACKING = 4
"""How much smaller Parquet is taken to be than text."""
Files = Sequence[tuple[str, Path]]


def spans(files: Files) -> Iterator[range]:
    """The ranges of consecutive files that may be read together."""
    first, total_size, previous = 0, 0, None
    for number, (label, path) in enumerate(files):
        signature, size = _signature(label, path) if len(files) > FEW else (None, 0)
        if number and (signature is None or signature != previous or total_size + size > LARGEST):
            yield range(first, number)
            first, total_size = number, 0
        total_size, previous = total_size + size, signature
    yield range(first, len(files))


def cut(span: range) -> list[range]:
    size = -(-len(span) // FEW)
    return [span[k : k + size] for k in range(0, len(span), size)]


def _signature(label: str, path: Path) -> tuple[Hashable, int]:
    """What files must share to be bundled (None for a large file), and the file's size as text."""
    kind, size, folders = file_kind(path), path.stat().st_size, tuple(folder_columns(label))
    if kind == "text" and size <= SMALL:
        with path.open("rb") as file:
            return (folders, file.readline(limits.CELL_CHARACTERS)), size
    if kind == "parquet" and PACKING * size <= SMALL:
        from pyarrow.parquet import read_schema

        try:
            return (folders, tuple((f.name, f.type) for f in read_schema(path))), PACKING * size
        except (OSError, ValueError):
            pass  # reading it will say what is wrong
    return None, size


def stage_bundle(
    con: sql.Connection, files: Files, settings: PortfolioSettings, target: Path
) -> Staged | None:
    """The files staged as one, or None if they turn out to differ."""
    stage = _stage_parquet_files if file_kind(files[0][1]) == "parquet" else _stage_text_files
    staged = stage(con, files, settings, target)
    return staged and with_folder_columns(staged, [label for label, _ in files], STRIDE)


def _stage_parquet_files(
    con: sql.Connection, files: Files, settings: PortfolioSettings, target: Path
) -> Staged | None:
    first = stage_parquet(con, files[0][1], files[0][0], settings)
    if "timezone(" in first.query or "file_index" in map(str.lower, first.headers):
        return None
    paths = ", ".join(sql.file(path) for _, path in files)
    renamed = ", ".join(f"{sql.name(header)} as c{k}" for k, header in enumerate(first.headers))
    con.execute(
        f"copy (select file_index::bigint * {STRIDE} + file_row_number + 1 as input_row, {renamed} "
        f"from read_parquet([{paths}], {PARQUET_OPTIONS})) "
        f"to {sql.literal(target)} (compression uncompressed)"
    )
    columns = [f"c{k}" for k in range(len(first.headers))]
    return replace(first, query=numbered_columns(target, columns, "input_row"))


def _stage_text_files(
    con: sql.Connection, files: Files, settings: PortfolioSettings, target: Path
) -> Staged | None:
    joined, heading, rows, encodings = target.with_suffix(".utf8"), "", [], set()
    with joined.open("w", encoding="utf-8", newline="") as file:
        for number, (label, path) in enumerate(files):
            text, encoding, warning = read_text(path.read_bytes(), label, settings.encoding)
            text = text.replace("\r\n", "\n").rstrip("\n") + "\n"
            if not number:
                file.write(text)
                file.flush()
                if not (layout := layout_of(joined, label, settings)):
                    return None
                heading = "".join(f"{line}\n" for line in text.split("\n", layout.header_row)[:-1])
            assert layout
            if (
                warning
                or not text.startswith(heading)
                or (('"' in text or "\r" in text) and re.search(UNCLEAN, text))
            ):
                return None
            file.write(text[len(heading) :] if number else "")
            rows.append(number * STRIDE + np.arange(layout.header_row + 1, text.count("\n") + 1))
            encodings.add(encoding)
    assert layout
    numbers, names = np.concatenate(rows), ", ".join(sorted(encodings))
    return copy_clean(con, joined, names, layout, target, numbers) if len(numbers) else None
