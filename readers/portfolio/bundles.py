"""Small files of one layout are read as one bundle, since each partition has a high fixed cost."""

from collections.abc import Hashable, Iterator
from pathlib import Path

from .. import limits
from ..files.grid import file_kind
from .folders import folder_columns
from .staged import Files

FEW = 8
"""Up to this many files are not bundled. A bundle that fails is cut into this many."""
SMALL, LARGEST = 16 * limits.MB, 256 * limits.MB
PACKING = 4
"""How much smaller Parquet is taken to be than text."""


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
