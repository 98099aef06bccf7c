"""A text file or a sheet as a grid: numbered rows of raw values, with nothing interpreted yet.

The kind of a file is told from its content, since stored inputs are named by their hash.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from .. import limits
from ..errors import InputError
from ..questions import as_toml, ask
from ..settings.common import FileSettings
from .encodings import detect_encoding, read_text
from .names import fold
from .separators import sniff_separator, split_rows
from .workbook import COMPOUND_FILE, RawValue, Sheet, read_sheet

__all__ = ["Grid", "RawValue", "file_kind", "fold", "read_grid", "sniff_separator"]

PADDING = " \t\r\n\f\u00a0\u2007\u2009\u202f\u3000\u200b\u200c\u200d\u200e\u200f\u2060\ufeff"
SEPARATORS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "pipe", " ": "spaces"}


@dataclass(frozen=True)
class Grid:
    """The rows that hold anything, numbered as the user sees them, and how they were read.

    Raw values are trimmed text, except that a workbook's numbers and dates keep their type.
    Rows may differ in length. The notes hold any warning and any question.
    """

    rows: list[tuple[int, list[RawValue]]]
    notes: dict[str, str]
    hidden: frozenset[int] = frozenset()
    """The rows that a workbook does not show."""
    from_1904: bool = False


def file_kind(path: Path) -> Literal["text", "excel", "parquet", "xml"]:
    with path.open("rb") as file:
        head = file.read(4096)
    if head.startswith((b"PK\x03\x04", COMPOUND_FILE)):
        return "excel"
    if head.startswith(b"PAR1") and (b"\0" in head or b"\x15" in head):
        return "parquet"
    text = head.decode(detect_encoding(head, path.name), errors="ignore").lstrip(PADDING)
    return "xml" if text.lower().startswith(("<?xml", "<!", "<xtbml", "<html")) else "text"


def read_grid(path: Path, label: str, settings: FileSettings, names: Collection[str] = ()) -> Grid:
    """`names` are the folded headers to expect. With them, an uncertain encoding is reported."""
    kind = file_kind(path)
    if kind == "excel":
        return _sheet_grid(read_sheet(path, label, settings.sheet), label)
    if kind != "text":
        raise InputError(f"{label}: {kind} cannot be read here; save it as CSV or .xlsx")
    limits.check_size(path, label, limits.TEXT_BYTES, "split it, or export it as Parquet")
    text, encoding, warning = read_text(
        path.read_bytes(), label, settings.encoding, ask=bool(names)
    )
    separator = settings.separator or sniff_separator(text, names)
    notes = {
        "format": "text",
        "encoding": encoding,
        "separator": SEPARATORS.get(separator, separator),
    }
    if warning and names:
        notes["warning"] = warning
    return Grid(_filled(split_rows(text, label, separator, names), label), notes)


def _sheet_grid(sheet: Sheet, label: str) -> Grid:
    rows, marks = _filled(enumerate(sheet.rows, 1), label), sheet.marks
    marked = {row for run in marks.hidden for row in run[: max(0, len(sheet.rows) + 1 - run.start)]}
    hidden = frozenset(row for row, _ in rows if row in marked)
    notes = {"format": "Excel", "sheet": sheet.name}
    if marks.merged:
        notes["merged cells"] = f"{len(marks.merged):,}, each read for all its rows and columns"
    if hidden:
        notes["hidden rows"] = f"{len(hidden):,} from row {min(hidden)}, read like the others"
    if sheet.hidden_and_unasked:
        ask(
            notes,
            f"{label}: the only sheet with data is hidden; if it is the right one, set "
            f"`sheet = {as_toml(sheet.name)}`",
        )
    return Grid(rows, notes, hidden, marks.from_1904)


def _filled(
    rows: Iterable[tuple[int, Sequence[RawValue]]], label: str
) -> list[tuple[int, list[RawValue]]]:
    trimmed = ((row, _trim(values, label, row)) for row, values in rows)
    return [(row, values) for row, values in trimmed if values.count("") < len(values)]


def _trim(raw_values: Sequence[RawValue], label: str, row: int) -> list[RawValue]:
    if any(raw_value != "" for raw_value in raw_values[limits.COLUMNS :]):
        raise InputError(
            f"{label}, row {row}: beyond the limit of {limits.COLUMNS:,} columns; "
            "remove columns, or set `separator`"
        )
    trimmed: list[RawValue] = []
    for raw_value in raw_values[: limits.COLUMNS]:
        if isinstance(raw_value, str):
            if len(raw_value) > limits.CELL_CHARACTERS:
                raise InputError(
                    f"{label}, row {row}, column {len(trimmed) + 1}: beyond the limit of "
                    f"{limits.CELL_CHARACTERS:,} characters in a cell; shorten it"
                )
            raw_value = raw_value.strip(PADDING)
        trimmed.append(raw_value)
    return trimmed
