"""The results as files: the database with its descriptions, and each table as Parquet."""

import hashlib
from collections.abc import Collection, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from .. import sql
from ..store import dictionary, layout
from .job import Job
from .parts import keep_order_if_small, write
from .progress import detail
from .runner import DIRECT, Runner, meanwhile
from .workspace import Workspace

Outputs = dict[str, Mapping[str, Any]]
"""Each file's hash and size, by its name."""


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


def export_tables(job: Job, runner: Runner = DIRECT) -> Outputs:
    """Write and describe the files of the tables that there are so far."""
    space = job.space
    if space.policies_in_database:
        runner.anywhere("write policies", _write_policies, space)
    with meanwhile(partial(runner.anywhere, "write tables", _write_tables, space)) as others:
        works = {path.name: partial(facts, path) for path in layout.files_of(space.policies)}
        parts = dict(zip(works, runner.spread("hash file", works), strict=True))
        return {space.policies.name: _together(space, parts)} | others.result()


def _write_policies(space: Workspace) -> None:
    # On a database of its own, since waiving the order would waive it for all who read the results.
    with space.connect() as con:
        con.execute(f"attach {sql.literal(space.database)} as results (read_only); use results")
        keep_order_if_small(con, sql.one(con, "select count(*) from policy_reserves"))
        _write(con, space, "policy_reserves")


def _write_tables(space: Workspace, done: Collection[str] = ()) -> Outputs:
    """All but the policies. A file is hashed while the next is written."""
    hashed = {}
    with ThreadPoolExecutor(1) as pool, space.results(read_only=True) as con:
        for table in sql.tables(con):
            path = space.run / f"{table}.parquet"
            if path != space.policies and path.name not in done:
                _write(con, space, table)
                hashed[path.name] = pool.submit(facts, path)
    return {name: future.result() for name, future in hashed.items()}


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


def export(space: Workspace, written: Outputs) -> dict[str, dict[str, Any]]:
    """After `export_tables`, write the later tables, and describe all files for the manifest."""
    outputs = dict[str, dict[str, Any]]()
    with meanwhile(partial(facts, space.database)) as hashed, space.results(read_only=True) as con:
        files, tables = written | _write_tables(space, written), sql.tables(con)
        for table in dict.fromkeys(["policy_reserves", *tables]):
            path = space.run / f"{table}.parquet"
            outputs[path.name] = {
                "rows": sql.one(con, f"select count(*) from {table}"),
                "columns": sql.types(con, f"from {sql.parquet(*layout.files_of(path))}"),
                "built_from": dictionary.tables()[table]["built_from"],
                **files[path.name],
            }
    detail.info("%d tables", len(outputs))
    sources = [f"{table}.parquet" for table in tables]
    return outputs | {space.database.name: {"built_from": sources, **hashed.result()}}


def facts(path: Path) -> dict[str, Any]:
    return {"sha256": layout.sha256(path), "bytes": path.stat().st_size}
