"""The parts of a portfolio. Each is one file with a DuckDB database of its own.

A part can be worked on by any process that sees the job's folder. Its files are written under a
new name and then renamed, so a step that was cut short can simply be run again.
"""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any
from uuid import uuid4

import numpy as np

from .. import sql
from ..readers.errors import InputError
from ..readers.portfolio.columns import COLUMNS, LIVES, MAX_AMOUNT
from ..readers.portfolio.reading import Reading
from ..store.fingerprint import versions
from .job import Job

SORTED_ROWS = 2_000_000
"""The results of a portfolio up to this size keep its order. Sorting more would spill to disk."""
CONTRACT_COLUMNS = [
    name
    for name in COLUMNS
    if name not in ("policy_id", "issue_date", "duration", "sum_insured", "count")
    and not name.startswith("birth_date")
]


def reading_of(job: Job, number: int) -> Reading:
    return Reading(**json.loads((job.part(number) / "reading.json").read_text()))


def read_parquet(*paths: Path) -> str:
    files = ", ".join(map(sql.file, paths))
    return f"read_parquet([{files}], union_by_name = true, hive_partitioning = false)"


def keep_order_if_small(con: sql.Connection, rows: int) -> bool:
    """Let a connection write many rows in any order. Says whether these keep theirs."""
    ordered = rows <= SORTED_ROWS
    con.execute(f"set preserve_insertion_order = {ordered}")
    return ordered


def write(con: sql.Connection, query: str, path: Path) -> int:
    """Write a query's rows as Parquet, all or nothing, and count them."""
    draft = path.with_name(f"{uuid4().hex}.parquet")
    # Amounts hardly ever repeat, so a large dictionary would be built only to be thrown away.
    rows = sql.one(con, f"copy ({query}) to {sql.literal(draft)} (dictionary_size_limit 1000)")
    draft.replace(path)
    return int(rows)


@contextmanager
def open_part(job: Job, number: int) -> Iterator[tuple[sql.Connection, dict[str, Any]]]:
    """A connection with one part's view `policies`, and the switches for SQL on it."""
    reading = reading_of(job, number)
    given = set(reading.headers)
    born = [life for life in LIVES if f"birth_date{life}" in given]
    keys = [n for n in CONTRACT_COLUMNS if n in given or n in {f"entry_age{b}" for b in born}]
    tables = [table for basis in job.bases.values() for table in basis.tables.values()]
    with job.connect() as con:
        con.execute(f"attach {sql.literal(job.part(number) / 'part.duckdb')} as part (read_only)")
        con.execute("set search_path = 'memory.main,part.main'")
        con.execute(
            f"create table duplicates as from {read_parquet(job.work / 'duplicates.parquet')}"
        )
        switches = {
            **asdict(reading),
            "given": given,
            "keys": [*keys, "policy_year", "on_anniversary", "cohort", "row_fault"],
            "lives": LIVES,
            "born": born,
            "columns": COLUMNS,
            "contract_columns": CONTRACT_COLUMNS,
            "age_column": {
                life: f"birth_date{life}"
                if life in born and f"entry_age{life}" not in given
                else f"entry_age{life}"
                for life in LIVES
            },
            "day": f"date '{job.day.isoformat()}'",
            "age_rule": job.portfolio.age_rule,
            "generational": any(table.improvement for table in tables),
            "has_duplicates": sql.one(con, "select count(*) from duplicates") > 0,
            "max_amount": MAX_AMOUNT,
        }
        load_bases(con, job)
        if "issue_date" in given:
            sql.build(con, "ingest/issue_dates", **switches)
        sql.build(con, "ingest/policies", "view", **switches)
        yield con, switches


def load_bases(con: sql.Connection, job: Job) -> None:
    """The temporary tables `bases` and `life_tables`."""
    bases = job.bases.values()
    columns = {
        "basis": list(job.bases),
        "by_sex": ["" not in basis.tables for basis in bases],
        "generational": [any(t.improvement for t in basis.tables.values()) for basis in bases],
        "deferred_claims": [basis.death_benefit == "end_of_year" for basis in bases],
        "surrender_deduction": [
            np.nan if b.surrender_deduction is None else b.surrender_deduction for b in bases
        ],
    }
    sql.load(con, "bases", columns, "temp table")
    rows = []
    for name, basis in job.bases.items():
        for position, (sex, table) in enumerate(basis.tables.items()):
            ages = np.flatnonzero(table.horizon)
            described = f"table {table.name} (entry ages {ages.min()} to {ages.max()})"
            plain = table.select is None and table.improvement is None
            rows.append((name, sex, position, table.name, described, table.horizon.tolist(), plain))
    names = ("basis", "sex", "position", "table", "description", "horizons", "aggregate")
    sql.load(
        con, "life_tables", dict(zip(names, zip(*rows, strict=True), strict=True)), "temp table"
    )


def run_on_worker(
    function: Callable[[Job, int], Any], job: Job, number: int, expected: Mapping[str, Any]
) -> Any:
    """Work on a part in another process, provided that the run's lineage stays true there."""
    if any(versions()[key] != expected[key] for key in ("code", "sql", "packages")):
        raise InputError("a Dask worker has other code or packages than this run; install the same")
    if not job.folder.is_dir():
        raise InputError(f"a Dask worker cannot see {job.folder}; mount the store at the same path")
    return function(job, number)
