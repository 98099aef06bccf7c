"""Any small file as a grid: numbered rows of raw values, with nothing interpreted yet.

The kind of a file is told from its content, since stored inputs are named by their hash.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from .. import limits
from ..errors import InputError
from ..questions import as_toml, ask
from ..settings.common import FileSettings
from .raw_values import RawValue, Rows, raw_value
from .workbook import COMPOUND_FILE, Sheet, read_sheet


@dataclass(frozen=True)
class Grid:
    """The rows that hold anything, numbered as the user sees them, and how they were read.

    Raw values are trimmed text, except that numbers and dates which were stored as such keep their
    type. Rows may differ in length. The notes hold any question.
    """

    rows: Rows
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
    start = head.decode("ascii", "ignore").replace("\0", "").lstrip().lower()
    return "xml" if start.startswith(("<?xml", "<!", "<xtbml", "<html")) else "text"


def read_grid(path: Path, label: str, settings: FileSettings, names: Collection[str] = ()) -> Grid:
    """`names` are the folded headers to expect, by which a text file's separator is found."""
    match file_kind(path):
        case "excel":
            return _sheet_grid(read_sheet(path, label, settings.sheet), label)
        case "parquet":
            return _parquet_grid(path, label)
        case "xml":
            raise InputError(f"{label}: xml cannot be read here; save it as CSV or .xlsx")
    from .text import read_batches  # which imports Arrow

    notes: dict[str, str] = {}
    batches = read_batches(path, label, settings, names, notes)
    return Grid([(row, [*cells]) for batch in batches for row, cells in batch.rows()], notes)


def _parquet_grid(path: Path, label: str) -> Grid:
    """The columns' names are row 1."""
    from pyarrow import ArrowException
    from pyarrow.parquet import ParquetFile

    try:
        with ParquetFile(path) as file:
            height, width = file.metadata.num_rows, file.metadata.num_columns
            if width > limits.COLUMNS or height * width > limits.SHEET_CELLS:
                raise InputError(
                    f"{label}: beyond the limit of {limits.COLUMNS:,} columns or "
                    f"{limits.SHEET_CELLS:,} cells; export only what is needed"
                )
            table = file.read()
    except (ArrowException, OSError):
        raise InputError(f"{label}: this Parquet file is damaged; export it again") from None
    rows = [table.column_names, *zip(*(cells.to_pylist() for cells in table.columns), strict=True)]
    return Grid(_filled(list(map(raw_value, row)) for row in rows), {"format": "Parquet"})


def _sheet_grid(sheet: Sheet, label: str) -> Grid:
    rows, marks = _filled(sheet.rows), sheet.marks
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


def _filled(rows: Iterable[list[RawValue]]) -> Rows:
    return [(number, row) for number, row in enumerate(rows, 1) if row.count("") < len(row)]
