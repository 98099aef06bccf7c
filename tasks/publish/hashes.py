"""The hash, size and columns of each file that a run publishes."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ... import sql
from ...engine.runner import task
from ...engine.workspace import Workspace
from ...store import dictionary, layout

FileFacts = dict[str, Any]


@task("Hashing the results")
def hash_file(space: Workspace, name: str) -> tuple[str, FileFacts]:
    """Give the SHA-256 and the size of a file in the run's folder."""
    path = space.run / name
    return name, {"sha256": layout.sha256(path), "bytes": path.stat().st_size}


def result_files(space: Workspace) -> dict[str, int]:
    """The sizes of the database and the Parquet files, by their names in the run's folder."""
    tables = sorted(space.run.glob("*.parquet"))
    paths = [space.database, *(path for table in tables for path in layout.files_of(table))]
    return {path.relative_to(space.run).as_posix(): path.stat().st_size for path in paths}


def describe_results(
    con: sql.Connection, space: Workspace, hashes: Mapping[str, FileFacts]
) -> dict[str, FileFacts]:
    """The manifest's `outputs` for the tables and the database."""
    tables, outputs = sql.tables(con), {}
    for table in dict.fromkeys(["policy_reserves", *tables]):
        path = space.run / f"{table}.parquet"
        outputs[path.name] = {
            "rows": sql.one(con, f"select count(*) from {table}"),
            "columns": sql.types(con, f"from {sql.parquet(*layout.files_of(path))}"),
            "built_from": dictionary.tables()[table]["built_from"],
            **(_of_folder(path, hashes) if path.is_dir() else hashes[path.name]),
        }
    database, sources = space.database.name, [f"{table}.parquet" for table in tables]
    return outputs | {database: {"built_from": sources, **hashes[database]}}


def _of_folder(folder: Path, hashes: Mapping[str, FileFacts]) -> FileFacts:
    """A folder's hash is that of its files' hashes, one after another."""
    files = {path.name: hashes[f"{folder.name}/{path.name}"] for path in layout.files_of(folder)}
    digests = {name: facts["sha256"] for name, facts in files.items()}
    return {
        "sha256": hashlib.sha256("".join(digests.values()).encode()).hexdigest(),
        "bytes": sum(facts["bytes"] for facts in files.values()),
        "parts": digests,
    }
