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
from .progress import detail
from .runner import DIRECT, Runner
from .workspace import Workspace


def describe(space: Workspace) -> None:
    """Put the data dictionary into the database as comments. It must not change afterwards."""
    with space.results() as con:
        comments = []
        for table in sql.tables(con):
            entry, columns = dictionary.tables()[table], con.table(table).columns
            grain = sql.literal(f"One row per {entry['grain']}")
            comments.append(f"comment on table {table} is {grain}")
            comments += [
                f"comment on column {table}.{sql.name(column)} is {sql.literal(text)}"
                for column, text in entry["columns"].items()
                if column in columns
            ]
        con.execute(f"begin; {'; '.join(comments)}; commit")


def export_policies(job: Job, runner: Runner = DIRECT) -> Mapping[str, Any] | None:
    """Write the policies' file or, if they are only in Parquet, give its hash and size."""
    space = job.space
    if space.policies_in_database:
        return runner.anywhere("write policies", _write_policies, space)
    works = {path.name: partial(facts, path) for path in layout.files_of(space.policies)}
    return _together(space, dict(zip(works, runner.spread("hash file", works), strict=True)))


def _write_policies(space: Workspace) -> None:
    # On a database of its own, since waiving the order would waive it for all who read the results.
    with space.connect() as con:
        con.execute(f"attach {sql.literal(space.database)} as results (read_only); use results")
        keep_order_if_small(con, sql.one(con, "select count(*) from policy_reserves"))
        _write(con, space, "policy_reserves")


def _write(con: sql.Connection, space: Workspace, table: str) -> None:
    draft = space.work / f"published-{table}.parquet"  # where a killed step may litter
    if write(con, f"from {table}", draft, "small") != sql.one(con, f"select count(*) from {table}"):
        raise RuntimeError(f"{table}.parquet lacks rows of its table")
    draft.replace(space.run / f"{table}.parquet")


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


def export(space: Workspace, policies: Mapping[str, Any] | None) -> dict[str, dict[str, Any]]:
    """Write the other tables, and describe all files for the manifest.

    `policies` is what `export_policies` gave.
    """
    outputs = dict[str, dict[str, Any]]()
    with ThreadPoolExecutor(1) as pool, space.results(read_only=True) as con:
        hashed, tables = {space.database.name: pool.submit(facts, space.database)}, sql.tables(con)
        for table in dict.fromkeys(["policy_reserves", *tables]):
            path = space.run / f"{table}.parquet"
            if path != space.policies:
                _write(con, space, table)
            if path != space.policies or not policies:
                hashed[path.name] = pool.submit(facts, path)  # while the next is written
            outputs[path.name] = {
                "rows": sql.one(con, f"select count(*) from {table}"),
                "columns": sql.types(con, f"from {sql.parquet(*layout.files_of(path))}"),
                "built_from": dictionary.tables()[table]["built_from"],
            }
    detail.info("%d tables", len(outputs))
    outputs[space.policies.name] |= policies or {}
    outputs[space.database.name] = {"built_from": [f"{table}.parquet" for table in tables]}
    for name, future in hashed.items():
        outputs[name] |= future.result()
    return outputs


def facts(path: Path) -> dict[str, Any]:
    layout.flush(path)
    return {"sha256": layout.sha256(path), "bytes": path.stat().st_size}
