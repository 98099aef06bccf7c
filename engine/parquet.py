"""Writing a query's rows as Parquet, for another task or for publication."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .. import sql
from ..store.layout import drafted
from .workspace import Workspace

FORMS = {
    "scratch": "compression uncompressed, parquet_version v2, write_bloom_filter false",
    "quick": "compression uncompressed",
    "small": "compression snappy",
}
"""The second version of Parquet is not published, as not every program reads it."""
PLAIN: dict[str, Any] = {"compression": "none", "use_dictionary": False, "write_statistics": False}
"""How Arrow writes a table that is read once or twice, and whole."""
ROW_GROUP = 122_880
"""DuckDB's threads share a file by its groups of rows."""
SORTED_ROWS = 2_000_000
"""The results of a portfolio up to this size keep its order. Sorting more would spill to disk."""


def keep_order_if_small(con: sql.Connection, rows: int) -> bool:
    """Let a connection write many rows in any order. Says whether these keep theirs."""
    ordered = rows <= SORTED_ROWS
    con.execute(f"set session preserve_insertion_order = {ordered}")
    return ordered


def write(con: sql.Connection, query: str, path: Path, form: str = "scratch") -> int:
    """Write a query's rows in one of the `FORMS`, all or nothing, and count them."""
    # Amounts hardly ever repeat, so a large dictionary would be built only to be thrown away.
    options = f"format parquet, dictionary_size_limit 1000, {FORMS[form]}"
    with drafted(path) as draft:
        return int(sql.one(con, f"copy ({query}) to {sql.literal(draft)} ({options})"))


def write_arrays(path: Path, *parts: Mapping[str, Any]) -> None:
    """Write a table for another task, all or nothing. NaN becomes null."""
    import pyarrow as pa
    from pyarrow.parquet import write_table

    with drafted(path) as draft:
        write_table(pa.concat_tables(map(sql.as_arrow, parts)), draft, ROW_GROUP, **PLAIN)


def export_table(con: sql.Connection, space: Workspace, table: str) -> None:
    """Write a result table among the files that will be published."""
    rows = sql.one(con, f"select count(*) from {table}")
    with drafted(space.run / f"{table}.parquet", space.work) as draft:
        if write(con, f"from {table}", draft, "small") != rows:
            raise RuntimeError(f"{table}.parquet lacks rows of its table")
