"""One row of a portfolio file as it was read, without reading a large file again."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ... import sql
from ..settings.portfolio import PortfolioSettings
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
    staged = stage(con, [(label, path)], settings, folder / "text.parquet")
    rows = con.execute(f"from ({staged.query}) where input_row = {int(row)}").fetchall()
    return staged.headers, rows[0][1:]
