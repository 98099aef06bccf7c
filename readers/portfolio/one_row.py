"""One row of a portfolio file as it was read, without reading a large file again."""

from collections.abc import Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from ... import sql
from ..files.grid import SEPARATORS
from ..files.text_scan import blocks, count_breaks
from ..settings.portfolio import PortfolioSettings
from .clean_csv import FORMAT
from .staging import stage


def input_row(
    con: sql.Connection,
    path: Path,
    label: str,
    settings: PortfolioSettings,
    notes: Mapping[str, str],
    row: int,
    folder: Path,
) -> tuple[list[str], Sequence[Any]]:
    """The headers, and the row's raw values. `notes` say how the file was read."""
    encoding = notes.get("encoding", "")
    by_line = notes.get("format") in (FORMAT, "text, read by DuckDB")  # as earlier runs have it
    if by_line and "," not in encoding and "\n".encode(encoding) == b"\n":
        header_row = int(notes["header row"])
        with path.open("rb") as file:
            (folder / "row").write_bytes(b"".join(islice(file, header_row)) + _line(path, row))
        separator = next(mark for mark, name in SEPARATORS.items() if name == notes["separator"])
        settings = settings.model_copy(update={"encoding": encoding, "separator": separator})
        path, row = folder / "row", header_row + 1
    staged = stage(con, path, label, settings, folder / "text.parquet")
    rows = con.execute(f"from ({staged.query}) where input_row = {int(row)}").fetchall()
    return staged.headers, rows[0][1:]


def _line(path: Path, number: int) -> bytes:
    for block in blocks(path):
        if number <= (breaks := count_breaks(block)) + (not block.endswith(b"\n")):
            return block.split(b"\n", number)[number - 1]
        number -= breaks
    return b""
