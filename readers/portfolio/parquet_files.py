"""A portfolio in Parquet, whose columns keep their types."""

import re
from collections.abc import Collection
from pathlib import Path

from ... import sql
from .. import limits
from ..errors import InputError
from ..files.names import fold
from .staged import STRIDE, Files, Staged

OPTIONS = "hive_partitioning = false, can_have_nan = true"
"""Otherwise DuckDB trusts a file's statistics, which leave out NaN, and overlooks such a value."""
NUMERIC = re.compile(r"U?(TINY|SMALL|BIG|HUGE)?INT(EGER)?|FLOAT|DOUBLE|DECIMAL\([\d, ]+\)")


def stage_parquet(
    con: sql.Connection, files: Files, names: Collection[str], target: Path
) -> Staged:
    """One file is used where it lies. Several, of one schema, are copied to `target`."""
    (label, first), several = files[0], len(files) > 1
    source = f"read_parquet([{', '.join(sql.file(path) for _, path in files)}], {OPTIONS})"
    try:
        types = sql.types(con, f"from {source}")
    except sql.Error:
        raise InputError(f"{label}: this Parquet file is damaged; export it again") from None
    reserved = ["file_row_number", *["file_index"] * several]
    if len(types) > limits.COLUMNS or any(header.lower() in reserved for header in types):
        raise InputError(
            f"{label}: more than {limits.COLUMNS:,} columns, or one named file_row_number; "
            "export it without them"
        )
    columns = {header: sql.name(header) for header in types}
    for header, kind in types.items():
        if kind == "TIMESTAMP WITH TIME ZONE" and fold(header) in names:
            columns[header], types[header] = _local_time(first, header), "TIMESTAMP"
    row = f"file_index::bigint * {STRIDE} + file_row_number" if several else "file_row_number"
    renamed = ", ".join(f"{column} as c{k}" for k, column in enumerate(columns.values()))
    query = f"select {row} + 1 as input_row, {renamed} from {source}"
    if several:
        con.execute(f"copy ({query}) to {sql.literal(target)} (compression uncompressed)")
        query = f"from read_parquet({sql.file(target)}, {OPTIONS})"
    native = {k for k, kind in enumerate(types.values()) if NUMERIC.fullmatch(kind)}
    return Staged(query, list(types), list(types.values()), native, {"format": "Parquet"})


def _local_time(path: Path, header: str) -> str:
    """A column of instants on the clock of its own time zone, which only Arrow can tell."""
    from pyarrow.parquet import read_schema

    zones = {column.name: getattr(column.type, "tz", None) for column in read_schema(path)}
    zone, column = zones.get(header) or "UTC", sql.name(header)
    if re.fullmatch(r"[+-]\d\d:\d\d", zone):
        return f"timezone('UTC', {column}) + interval {sql.literal(zone.lstrip('+'))}"
    return f"timezone({sql.literal(zone)}, {column})"
