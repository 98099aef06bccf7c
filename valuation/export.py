"""The results as files: the database with its descriptions, and each table as Parquet."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from .. import sql
from ..store import dictionary, layout
from .parts import keep_order_if_small, write
from .progress import detail, progress
from .workspace import Workspace


def export(space: Workspace) -> dict[str, dict[str, Any]]:
    """Write the files and describe them for the manifest. The database must not change after."""
    with progress("Writing the Parquet files"):
        with space.results() as con:
            tables = _describe(con)
        outputs = dict[str, dict[str, Any]]()
        with ThreadPoolExecutor(1) as pool, space.results(read_only=True) as con:
            hashed = {space.database.name: pool.submit(facts, space.database)}
            for table in sorted(tables, key=lambda name: name != "policy_reserves"):
                path = space.run / f"{table}.parquet"
                rows = sql.one(con, f"select count(*) from {table}")
                keep_order_if_small(con, rows)
                outputs[path.name] = {
                    "rows": write(con, f"from {table}", path),
                    "columns": sql.types(con, f"from {sql.parquet(path)}"),
                    "built_from": dictionary.tables()[table]["built_from"],
                }
                if outputs[path.name]["rows"] != rows:
                    raise RuntimeError(f"{path.name} lacks rows of its table")
                hashed[path.name] = pool.submit(facts, path)  # while the next is written
    detail.info("%d tables", len(tables))
    outputs[space.database.name] = {"built_from": list(outputs)}
    return {name: output | hashed[name].result() for name, output in outputs.items()}


def facts(path: Path) -> dict[str, Any]:
    layout.flush(path)
    return {"sha256": layout.sha256(path), "bytes": path.stat().st_size}


def _describe(con: sql.Connection) -> list[str]:
    """Put the data dictionary into the database as comments, and name its tables."""
    tables, comments = [name for (name,) in con.execute("show tables").fetchall()], []
    for table in tables:
        entry, columns = dictionary.tables()[table], con.table(table).columns
        comments.append(
            f"comment on table {table} is {sql.literal('One row per ' + entry['grain'])}"
        )
        comments += [
            f"comment on column {table}.{sql.name(column)} is {sql.literal(text)}"
            for column, text in entry["columns"].items()
            if column in columns
        ]
    con.execute(f"begin; {'; '.join(comments)}; commit")
    return tables
