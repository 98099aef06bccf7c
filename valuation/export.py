"""The results as files: the database with its descriptions, and each table as Parquet."""

import hashlib
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from .. import sql
from ..store import dictionary, layout
from .job import Job
from .parts import keep_order_if_small, write
from .progress import detail, progress
from .runner import DIRECT, Runner, meanwhile
from .workspace import Workspace


def describe(space: Workspace) -> None:
    """Put the data dictionary into the database as comments. It must not change afterwards."""
    with space.results() as con:
        comments = []
        for table in _tables(con):
            entry, columns = dictionary.tables()[table], con.table(table).columns
            grain = sql.literal(f"One row per {entry['grain']}")
            comments.append(f"comment on table {table} is {grain}")
            comments += [
                f"comment on column {table}.{sql.name(column)} is {sql.literal(text)}"
                for column, text in entry["columns"].items()
                if column in columns
            ]
        con.execute(f"begin; {'; '.join(comments)}; commit")


def _tables(con: sql.Connection) -> list[str]:
    query = "select table_name from duckdb_tables() where not temporary order by all"
    return [name for (name,) in con.execute(query).fetchall()]


def export(job: Job, runner: Runner = DIRECT) -> dict[str, dict[str, Any]]:
    """Write the files, and describe them for the manifest."""
    space = job.space
    with progress("Writing the Parquet files"):
        if space.policies_in_database:
            outputs = runner.anywhere("write files", _export, space)
        else:
            files = layout.files_of(space.policies)
            works = {path.name: partial(facts, path) for path in files}
            with meanwhile(partial(runner.spread, "hash file", works)) as hashed:
                outputs = runner.anywhere("write files", _export, space)
            outputs[space.policies.name] |= _together(
                space, dict(zip(works, hashed.result(), strict=True))
            )
    return outputs


def _together(space: Workspace, parts: Mapping[str, Mapping[str, Any]]) -> Mapping[str, Any]:
    """A folder's hash is that of its files' hashes, one after another."""
    if not space.policies.is_dir():
        return parts[space.policies.name]
    hashes = {name: own["sha256"] for name, own in parts.items()}
    return {
        "sha256": hashlib.sha256("".join(hashes.values()).encode()).hexdigest(),
        "bytes": sum(own["bytes"] for own in parts.values()),
        "parts": hashes,
    }


def _export(space: Workspace) -> dict[str, dict[str, Any]]:
    outputs = dict[str, dict[str, Any]]()
    with ThreadPoolExecutor(1) as pool, space.results(read_only=True) as con:
        hashed, tables = {space.database.name: pool.submit(facts, space.database)}, _tables(con)
        for table in dict.fromkeys(["policy_reserves", *tables]):
            path = space.run / f"{table}.parquet"
            rows = sql.one(con, f"select count(*) from {table}")
            if table in tables:
                keep_order_if_small(con, rows)
                draft = space.work / f"published-{path.name}"  # where a killed step may litter
                if write(con, f"from {table}", draft, published=True) != rows:
                    raise RuntimeError(f"{path.name} lacks rows of its table")
                draft.replace(path)
                hashed[path.name] = pool.submit(facts, path)  # while the next is written
            outputs[path.name] = {
                "rows": rows,
                "columns": sql.types(con, f"from {sql.parquet(*layout.files_of(path))}"),
                "built_from": dictionary.tables()[table]["built_from"],
            }
    detail.info("%d tables", len(outputs))
    outputs[space.database.name] = {"built_from": [f"{table}.parquet" for table in tables]}
    for name, future in hashed.items():
        outputs[name] |= future.result()
    return outputs


def facts(path: Path) -> dict[str, Any]:
    layout.flush(path)
    return {"sha256": layout.sha256(path), "bytes": path.stat().st_size}
