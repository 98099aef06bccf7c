"""Some files of a portfolio as one table, with nothing interpreted and each row's number."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ... import sql
from .. import limits
from ..files.grid import file_kind
from ..files.names import fold
from ..settings.portfolio import PortfolioSettings
from .columns import wanted_headers
from .folders import folder_columns
from .parquet_files import stage_parquet
from .staged import STRIDE, Files, Staged


def stage(con: sql.Connection, files: Files, settings: PortfolioSettings, target: Path) -> Staged:
    """`target` is for the rows, if they have to be copied."""
    from .text_files import stage_text, stage_workbook  # which import Arrow

    label, path = files[0]
    limits.check_size(path, label, limits.PORTFOLIO_BYTES, "split it into several files")
    match file_kind(path):
        case "parquet":
            staged = stage_parquet(con, files, wanted_headers(settings.columns), target)
        case "text":
            staged = stage_text(files, settings, target)
        case _:
            staged = stage_workbook(path, label, settings, target)
    return _with_folder_columns(staged, [label for label, _ in files])


def _with_folder_columns(staged: Staged, labels: Sequence[str]) -> Staged:
    """Adds the columns that folders such as basis=main stand for."""
    folders = list(map(folder_columns, labels))
    for name in folders[0]:
        if fold(name) not in map(fold, staged.headers):
            values = (
                "null" if folder[name] is None else sql.literal(folder[name]) for folder in folders
            )
            value = f"([{', '.join(values)}]::text[])[input_row // {STRIDE} + 1]"
            staged = replace(
                staged,
                query=f"select *, {value} as c{len(staged.headers)} from ({staged.query})",
                headers=[*staged.headers, name],
                types=[*staged.types, "VARCHAR"],
            )
    return staged
