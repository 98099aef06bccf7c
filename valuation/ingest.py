"""The ingest stage: from portfolio files to checked policy_classes, whose sums all later stages use."""

import json
from collections.abc import Iterator
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any
from uuid import uuid4

from .. import sql
from ..readers.errors import InputError
from ..readers.portfolio.bundles import STRIDE, cut, spans
from ..readers.portfolio.columns import LIVES, OPTIONAL_COLUMNS
from ..readers.portfolio.reading import Reading, read_portfolio
from ..store.dictionary import columns_of
from .duplicates import find_duplicates, search, write_hashes
from .job import Job
from .lookups import load_bases
from .parts import (
    counting,
    of_all_parts,
    on_parts,
    open_part,
    optional_amounts,
    readings,
    statuses,
    view_shapes,
    write,
    write_overview,
)
from .progress import detail, progress
from .runner import DIRECT, MOST_FAULTS, Runner

FAULTS_OF_A_KIND = 10


def ingest(job: Job, runner: Runner = DIRECT) -> list[Reading]:
    """Read and check the portfolio. Raises InputError unless bad rows may be quarantined."""
    with progress("Reading the portfolio"):
        works = {_name(job, span): partial(_read_span, job, span) for span in spans(job.files)}
        parts = {k: own for found in runner.spread("read part", works) for k, own in found.items()}
    if not (rows := sum(reading.rows for reading in parts.values())):
        raise InputError(f"{job.portfolio.source}: the portfolio is empty; add policies to it")
    write_overview(job, parts)
    with progress(f"Checking {rows:,} rows"):
        if search(runner, "find repeated ids", job.space.work / "ids"):
            runner.anywhere("name repeated ids", _name_duplicates, job)
        on_parts(runner, "check part", _shape_part, job)
        runner.anywhere("gather contracts", _gather, job)
    return list(parts.values())


def _name(job: Job, span: range) -> str:
    return " to ".join(dict.fromkeys(job.files[k][0] for k in (span[0], span[-1])))


def _read_span(job: Job, span: range) -> dict[int, Reading]:
    """Some files as one part or, if they do not go together, as several."""
    try:
        return {span[0]: _read_part(job, span)}
    except InputError:
        if len(span) == 1:
            raise
    works = {_name(job, own): partial(_read_span, job, own) for own in cut(span)}
    return {k: own for found in DIRECT.each("read part", works) for k, own in found.items()}


def _read_part(job: Job, span: range) -> Reading:
    part = job.space.part(span[0])
    bases = [on for basis in job.bases.values() for on in (basis, basis.priced_on) if on]
    sexes = sorted(
        {sex for basis in bases for sex in basis.tables if sex}
        | (job.outlook.sexes if job.outlook else set())
    )
    codes = {
        "product": list(job.products),
        "basis": list(job.bases),
        "joint_cover": ["first_death", "last_survivor"],
        **{f"sex{life}": sexes for life in LIVES},
    }
    attempt = part / uuid4().hex
    attempt.mkdir()
    with job.space.connect(attempt / "part.duckdb") as con:
        con.execute("set timezone = 'UTC'")
        reading = read_portfolio(
            con,
            job.files[span.start : span.stop],
            job.portfolio,
            codes,
            _reserved(job),
            attempt,
            job.day,
        )
        write_hashes(
            con, "(from portfolio_text where not excluded)", job.space.work / "ids", part.name
        )
    if any(name.startswith("birth_date") for name in reading.headers):
        reading = replace(reading, notes=reading.notes | {"age rule": job.portfolio.age_rule})
    (attempt / "part.duckdb").replace(part / "part.duckdb")
    (part / "reading.json").write_text(json.dumps(asdict(reading)))
    notes = "; ".join(f"{key}: {text}" for key, text in reading.notes.items())
    detail.info("%s has %s rows; %s", reading.label, f"{reading.rows:,}", notes)
    return reading


def _reserved(job: Job) -> set[str]:
    """The names that a carried column cannot keep. Those of an unused feature are free."""
    needs = {name: name for name in OPTIONAL_COLUMNS}
    needs |= {"reserve_actual": "premium", "premium_gap": "premium", "reserve_bonus": "bonus"}
    unused = {
        name for name, column in needs.items() if column not in job.portfolio.optional_columns
    }
    names = set(columns_of("policy_reserves"))
    if not job.outlook:
        unused |= {
            name for name in names if name.startswith(("pv_", "best_estimate", "policy_month"))
        }
    return names - unused


def _name_duplicates(job: Job) -> None:
    def ids(con: sql.Connection) -> Iterator[str]:
        for number, reading in readings(job).items():
            database = sql.literal(job.space.part(number) / "part.duckdb")
            con.execute(f"attach {database} as part (read_only)")
            labels = ", ".join(map(sql.literal, reading.files))
            yield (
                f"select policy_id, [{labels}][input_row // {STRIDE} + 1] as input_file, "
                f"input_row % {STRIDE} as input_row from part.portfolio_text where not excluded"
            )
            con.execute("detach part")  # or each would hold a file open

    with job.space.connect() as con:
        find_duplicates(con, ids(con), job.space.work / "ids", len(job.files) > 1)
        repeated = write(con, "from duplicates", job.space.work / "duplicates.parquet")
    detail.info("%s ids are repeated", f"{repeated:,}")


def _shape_part(job: Job, number: int) -> None:
    part = job.space.part(number)
    with open_part(job, number) as (con, names):
        con.execute("set preserve_insertion_order = false")
        policy_classes = write_shapes(
            con, names, part / "policy_classes.parquet", part / "months.parquet"
        )
        refused = sql.one(con, "select count(*) from policy_classes where status = 'quarantined'")
        query = f"from ({sql.query('ingest/faults', **names)}) {'' if refused else 'limit 0'}"
        faults = write(con, query, part / "faults.parquet")
    detail.info(
        "%s has %s policy_classes and %s faults",
        names["label"],
        f"{policy_classes:,}",
        f"{faults:,}",
    )


def write_shapes(
    con: sql.Connection, names: dict[str, Any], policy_classes: Path, months: Path
) -> int:
    """Write an open part's policy_classes and, for a best estimate, its months. Counts the policy_classes."""
    count = write(con, sql.query("ingest/policy_classes", **names), policy_classes)
    view_shapes(con, policy_classes, names["keys"])
    if names["projected"]:
        write(con, sql.query("ingest/months", **names), months)
    return count


def _gather(job: Job) -> None:
    """Merge the parts' faults and sums into the results."""
    parts = list(readings(job).values())
    with job.space.results() as con:
        con.execute(
            f"create or replace table quarantine as from {of_all_parts(job, 'faults.parquet')}"
        )
        con.execute(
            f"create temp view policy_classes as from {of_all_parts(job, 'policy_classes.parquet')}"
        )
        sql.build(
            con, "ingest/reconciliation", statuses=statuses(job), **counting(con, "policy_classes")
        )
        usable = sql.one(
            con,
            "select sum(input_rows) from reconciliation "
            "where status not in ('quarantined', 'excluded')",
        )
        found = sql.one(con, "select count(*) from quarantine")
        if found and (job.portfolio.on_invalid == "fail" or not usable):
            raise InputError(*describe_faults(con))
        if not usable:
            notes = [
                f"{key} {text}" for key, text in parts[0].notes.items() if key.startswith("filter")
            ]
            raise InputError(
                f"{job.portfolio.source}: no row is left, as the {'; '.join(notes)}; "
                "correct `filter`"
            )
        files = {
            "input_file": [label for reading in parts for label in reading.files],
            "input_rows": [rows for reading in parts for rows in reading.files.values()],
        }
        sql.load(con, "portfolio_files", files)
        reduce_shapes(con, job)
        write(con, "from numbered_contracts", job.space.work / "contracts.parquet")
        detail.info("%s distinct contracts", f"{sql.one(con, 'select count(*) from contracts'):,}")


def reduce_shapes(con: sql.Connection, job: Job) -> None:
    """From `policy_classes` to `contracts` and `cells`."""
    load_bases(con, job)
    sql.build(con, "ingest/numbered_contracts", "temp table")
    sql.build(con, "ingest/contracts", lives=LIVES)
    sql.build(
        con,
        "ingest/cells",
        optional_amounts=optional_amounts(job),
        **counting(con, "policy_classes"),
    )


def describe_faults(con: sql.Connection) -> list[str]:
    """The table `quarantine` in words, cut short if it is long."""
    found = sql.one(con, "select count(*) from quarantine")
    listed = sql.rows(con, sql.query("ingest/listed_faults"), FAULTS_OF_A_KIND, MOST_FAULTS)
    faults = []
    for fault in listed:
        cell = (fault["cell"] or "").strip()
        quoted = f"{cell[:60]!r} " if cell else ""
        place = f"{fault['input_file']}, row {fault['input_row']}, column {fault['input_column']}"
        faults.append(f"{place}: {quoted}{fault['reason']}")
    if found > len(listed):
        faults.append(
            f'and {found - len(listed):,} more; with `on_invalid = "quarantine"` a run lists '
            "them all in quarantine.parquet"
        )
    return faults
