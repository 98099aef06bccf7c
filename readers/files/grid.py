"""A text file or a sheet as a grid: numbered rows of cells, with nothing interpreted yet.

The kind of a file is told from its content, since stored inputs are named by their hash.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from .. import limits
from ..errors import InputError
from ..settings.common import FileSettings
from .encodings import decode, detect_encoding
from .names import fold
from .separators import sniff_separator, split_rows
from .workbook import Cell, read_sheet

__all__ = ["Cell", "Grid", "file_kind", "fold", "read_grid", "sniff_separator"]

PADDING = " \t\r\n\u00a0\u2007\u2009\u202f\u3000\u200b\u200c\u200d\u200e\u200f\u2060\ufeff"
SEPARATORS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "pipe", " ": "spaces"}


@dataclass(frozen=True)
class Grid:
    """The rows that hold anything, numbered as the user sees them, and how they were read.

    Cells are trimmed text, except that a workbook's numbers and dates keep their type.
    Rows may differ in length.
    """

    rows: list[tuple[int, list[Cell]]]
    notes: dict[str, str]


def file_kind(path: Path) -> Literal["text", "excel", "parquet", "xml"]:
    with path.open("rb") as file:
        head = file.read(4096)
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return "excel"
    if head.startswith(b"PAR1") and (b"\0" in head or b"\x15" in head):
        return "parquet"
    text = head.decode(detect_encoding(head, path.name), errors="ignore").lstrip(PADDING)
    return "xml" if text.lower().startswith(("<?xml", "<!", "<xtbml", "<html")) else "text"


def read_grid(path: Path, label: str, settings: FileSettings) -> Grid:
    kind = file_kind(path)
    rows: Iterable[tuple[int, Sequence[Cell]]]
    if kind == "excel":
        sheet, cells = read_sheet(path, label, settings.sheet)
        rows, notes = enumerate(cells, 1), {"format": "Excel", "sheet": sheet}
    elif kind == "text":
        limits.check_size(path, label, limits.TEXT_BYTES)
        text, encoding = decode(path.read_bytes(), label, settings.encoding)
        separator = settings.separator or sniff_separator(text)
        rows = split_rows(text, label, separator)
        notes = {
            "format": "text",
            "encoding": encoding,
            "separator": SEPARATORS.get(separator, separator),
        }
    else:
        raise InputError(f"{label}: {kind} cannot be read here; save it as CSV or .xlsx")
    trimmed = ((row, _trim(cells, label, row)) for row, cells in rows)
    return Grid([(row, cells) for row, cells in trimmed if cells.count("") < len(cells)], notes)


def _trim(cells: Sequence[Cell], label: str, row: int) -> list[Cell]:
    if any(cell != "" for cell in cells[limits.COLUMNS :]):
        raise InputError(
            f"{label}, row {row}: beyond the limit of {limits.COLUMNS:,} columns; "
            "remove columns, or set `separator`"
        )
    trimmed: list[Cell] = []
    for cell in cells[: limits.COLUMNS]:
        if isinstance(cell, str):
            if len(cell) > limits.CELL_CHARACTERS:
                raise InputError(
                    f"{label}, row {row}, column {len(trimmed) + 1}: beyond the limit of "
                    f"{limits.CELL_CHARACTERS:,} characters in a cell; shorten it"
                )
            cell = cell.strip(PADDING)
        trimmed.append(cell)
    return trimmed
