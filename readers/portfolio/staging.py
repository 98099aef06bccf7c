"""A portfolio file as Parquet with nothing interpreted, and each row's number in the file.

Parquet is used where it lies, and a clean CSV is streamed into it. Anything else goes through the
general reader, which is slower and can say precisely what is wrong.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import duckdb

from ... import sql
from .. import limits
from ..errors import InputError
from ..files.grid import RawValue, file_kind, read_grid
from ..files.names import fold
from ..settings.portfolio import PortfolioSettings
from ..warning_codes import coded
from .clean_csv import stage_clean_csv
from .columns import wanted_headers
from .folders import folder_columns
from .staged import PARQUET_OPTIONS, Staged, cell_text, find_header, numbered_columns


def stage(
    con: sql.Connection, path: Path, label: str, settings: PortfolioSettings, target: Path
) -> Staged:
    limits.check_size(path, label, limits.PORTFOLIO_BYTES, "split it into several files")
    kind = file_kind(path)
    if kind == "parquet":
        return with_folder_columns(stage_parquet(con, path, label, settings), [label])
    fast = stage_clean_csv(con, path, label, settings, target) if kind == "text" else None
    return with_folder_columns(fast or _any_grid(con, path, label, settings, target), [label])


def with_folder_columns(staged: Staged, labels: Sequence[str], stride: int = 0) -> Staged:
    """Adds the columns that folders stand for. Each of several files has `stride` row numbers."""
    folders = list(map(folder_columns, labels))
    for name in folders[0]:
        if fold(name) not in map(fold, staged.headers):
            values = (
                "null" if folder[name] is None else sql.literal(folder[name]) for folder in folders
            )
            place = f"input_row // {stride} + 1" if stride else "1"
            value = f"([{', '.join(values)}]::text[])[{place}]"
            staged = replace(
                staged,
                query=f"select *, {value} as c{len(staged.headers)} from ({staged.query})",
                headers=[*staged.headers, name],
                types=[*staged.types, "VARCHAR"],
            )
    return staged


def stage_parquet(
    con: sql.Connection, path: Path, label: str, settings: PortfolioSettings
) -> Staged:
    try:
        source = f"read_parquet({sql.file(path)}, {PARQUET_OPTIONS})"
        described = con.execute(f"describe from {source}").fetchall()
    except duckdb.Error:
        raise InputError(f"{label}: this Parquet file is damaged; export it again") from None
    headers, types = [row[0] for row in described], [row[1] for row in described]
    if len(headers) > limits.COLUMNS or "file_row_number" in map(str.lower, headers):
        raise InputError(
            f"{label}: more than {limits.COLUMNS:,} columns, or one named file_row_number; "
            "export it without them"
        )
    numeric = re.compile(r"U?(TINY|SMALL|BIG|HUGE)?INT(EGER)?|FLOAT|DOUBLE|DECIMAL\([\d, ]+\)")
    native = {k for k, kind in enumerate(types) if numeric.fullmatch(kind)}
    query = numbered_columns(path, headers, "file_row_number + 1")
    wanted = wanted_headers(settings.columns)
    for k, header in enumerate(headers):
        if types[k] == "TIMESTAMP WITH TIME ZONE" and fold(header) in wanted:
            query = f"select * replace ({_local_time(path, header, k)} as c{k}) from ({query})"
            types[k] = "TIMESTAMP"
    return Staged(query, headers, types, native, {"format": "Parquet"})


def _local_time(path: Path, header: str, k: int) -> str:
    """A column of instants on the clock of its own time zone, which only Arrow can tell."""
    from pyarrow.parquet import read_schema

    zones = {column.name: getattr(column.type, "tz", None) for column in read_schema(path)}
    zone = zones.get(header) or "UTC"
    if re.fullmatch(r"[+-]\d\d:\d\d", zone):
        return f"timezone('UTC', c{k}) + interval {sql.literal(zone.lstrip('+'))}"
    return f"timezone({sql.literal(zone)}, c{k})"


def _any_grid(
    con: sql.Connection, path: Path, label: str, settings: PortfolioSettings, target: Path
) -> Staged:
    grid = read_grid(path, label, settings, wanted_headers(settings.columns))
    header_row, headers, titles = find_header(grid.rows, label, settings)
    body = [(row, cells) for row, cells in grid.rows if row > header_row]
    if grid.notes["format"] == "text":
        # A model-point file may list its types below the header, shifted by their label.
        body = [(row, cells[cells[0] == "VARIABLE_TYPES" :]) for row, cells in body]
        # A stray separator, such as an unquoted decimal comma, shifts the cells after it.
        width = max(k for k, header in enumerate(headers) if header) + 1
        if long := [row for row, cells in body if any(cell != "" for cell in cells[width:])]:
            raise InputError(
                *(
                    f"{label}, row {row}: more cells than the header's {width}; put quotes "
                    "around a cell that holds the separator, or name the column"
                    for row in long[:20]
                )
            )
    headers += [""] * (max((len(cells) for _, cells in body), default=0) - len(headers))
    names: list[str] = []
    columns, native, unnamed = {"input_row": [row for row, _ in body]}, set(), set()
    texts: dict[str, list[str]] = {}
    for k, header in enumerate(headers):
        cells = [cells[k] if k < len(cells) else "" for _, cells in body]
        if header or any(cell != "" for cell in cells):
            if mixed := any(isinstance(cell, str) and cell for cell in cells):
                cells = [_without_mark(cell) for cell in cells]
            if not mixed:
                native.add(len(names))
            if not header:
                unnamed.add(len(names))
            texts[f"c{len(names)}"] = [cell_text(cell) for cell in cells]
            names.append(header or f"column_{k + 1}")
    if not body:
        raise InputError(f"{label}: the portfolio is empty; add policies below the header row")
    sql.load(con, "grid", columns | texts, "temp table")
    blanks = ", ".join(f"nullif({column}, '') as {column}" for column in texts)
    con.execute(f"copy (select input_row, {blanks} from grid) to {sql.literal(target)}")
    notes = grid.notes | {"header row": str(header_row)}
    query = numbered_columns(target, list(texts), "input_row")
    warnings = [notes.pop("warning")] if "warning" in notes else []
    if hidden := [row for row in grid.hidden if row > header_row]:
        warning = (
            f"{label}, row {min(hidden)}: hidden rows were read like the others, {len(hidden):,} "
            "in all; show them, or delete them if they do not belong to the portfolio"
        )
        warnings.append(coded("hidden-rows", warning))
    types = ["VARCHAR"] * len(names)
    return Staged(query, names, types, native, notes, titles, unnamed, grid.from_1904, warnings)


def _without_mark(cell: RawValue) -> RawValue:
    """A number cell among text cells, written so that either decimal mark reads it alike."""
    if isinstance(cell, float) and not cell.is_integer():
        places = -int(Decimal(repr(cell)).as_tuple().exponent)
        return f"{Decimal(repr(cell)).scaleb(places):f}e-{places}"
    return cell
