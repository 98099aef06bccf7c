"""The parts of a portfolio. Each is one file, or a bundle of small ones, with a DuckDB database of
its own, and is known by the number of its first file.

A part can be worked on by any process that sees the job's folder. Its files are written under a
new name and then renamed, so a step that was cut short can simply be run again.
"""

import json
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any, TypeVar
from uuid import uuid4

from .. import sql
from ..readers.portfolio.bundles import STRIDE
from ..readers.portfolio.columns import COLUMNS, LIVES, MAX_AMOUNT
from ..readers.portfolio.reading import Reading
from ..sql.rules import rules
from ..store.layout import flushing
from .job import Job
from .lookups import is_generational, load_bases, load_expected_tables
from .runner import Runner
from .segments import segment_columns

T = TypeVar("T")
SORTED_ROWS = 2_000_000
"""The results of a portfolio up to this size keep its order. Sorting more would spill to disk."""
FORMS = {
    "scratch": "compression uncompressed, parquet_version v2, write_bloom_filter false",
    "quick": "compression uncompressed",
    "small": "compression snappy",
}
"""Of a Parquet file. The second version is not published, as not every program reads it."""
AMOUNTS = ("bonus", "premium")
"""Further amounts of a policy. Like the sum insured they are summed by cell."""
CONTRACT_COLUMNS = [
    name
    for name in COLUMNS
    if name not in ("policy_id", "issue_date", "duration", "sum_insured", "count", *AMOUNTS)
    and not name.startswith("birth_date")
]


def statuses(job: Job) -> list[str]:
    return [
        "in_force",
        "not_started",
        "expired",
        "quarantined",
        *["excluded"] * bool(job.portfolio.filter),
    ]


def optional_amounts(job: Job) -> list[str]:
    return [name for name in AMOUNTS if name in job.portfolio.optional_columns]


def counting(con: sql.Connection, table: str, counted: bool = True) -> dict[str, Any]:
    """Names for SQL that adds up a table's policies. Counts stay whole unless one is not."""
    types = sql.types(con, f"from {table}")
    kind = types.get("count" if "input_row" in types else "policies", "")
    counted &= bool(kind)
    return {
        "counted": counted,
        "count_type": "decimal(38, 9)" if "DECIMAL" in kind else "bigint",
        "sum_type": "decimal(38, 6)" if counted else "decimal(18, 6)",
    }


def reading_of(job: Job, number: int) -> Reading:
    return Reading(**json.loads((job.space.part(number) / "reading.json").read_text()))


def readings(job: Job) -> dict[int, Reading]:
    """Each part's, by its number."""
    return {number: reading_of(job, number) for number in labels(job)}


def labels(job: Job) -> dict[int, str]:
    """Each part's, by its number."""
    return {int(number): label for number, label in _overview(job)["labels"].items()}


def shared_terms(job: Job) -> list[str]:
    """The columns that `policy_reserves` repeats of any file, so that all parts have the same."""
    return list(_overview(job)["terms"])


def segmented_by(job: Job) -> dict[str, str]:
    """The `segment_columns` of a job whose files have been read."""
    return dict(_overview(job)["by"])


def _overview(job: Job) -> Any:
    return json.loads((job.space.work / "parts.json").read_text())


def write_overview(job: Job, parts: Mapping[int, Reading]) -> None:
    """What a step on one part needs to know of all. Each file must have the segments' columns."""
    by: dict[str, str] = {}
    for reading in parts.values():
        columns = ["policy_id", "basis", *_terms(reading.headers), "issue_year", *reading.carried]
        by = segment_columns(job.by, columns, reading.headers, reading.label)
    overview = {
        "labels": {number: reading.label for number, reading in parts.items()},
        "terms": _terms({name for reading in parts.values() for name in reading.headers}),
        "by": by,
    }
    (job.space.work / "parts.json").write_text(json.dumps(overview))


def on_parts(runner: Runner, kind: str, function: Callable[[Job, int], T], job: Job) -> list[T]:
    return runner.spread(kind, {own: partial(function, job, n) for n, own in labels(job).items()})


def of_all_parts(job: Job, name: str) -> str:
    """SQL for the rows of a Parquet file that every part has written."""
    return sql.parquet(*(job.space.part(number) / name for number in labels(job)))


def keep_order_if_small(con: sql.Connection, rows: int) -> bool:
    """Let a connection write many rows in any order. Says whether these keep theirs."""
    ordered = rows <= SORTED_ROWS
    con.execute(f"set preserve_insertion_order = {ordered}")
    return ordered


def write(con: sql.Connection, query: str, path: Path, form: str = "scratch") -> int:
    """Write a query's rows as Parquet in one of the `FORMS`, all or nothing, and count them."""
    draft = path.with_name(f"{uuid4().hex}.parquet")
    # Amounts hardly ever repeat, so a large dictionary would be built only to be thrown away.
    options = f"dictionary_size_limit 1000, {FORMS[form]}"
    try:
        with nullcontext() if form == "scratch" else flushing(draft):
            rows = sql.one(con, f"copy ({query}) to {sql.literal(draft)} ({options})")
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    return int(rows)


def view_shapes(con: sql.Connection, path: Path, keys: Collection[str]) -> None:
    """Create the view `policy_classes` of a part's file, whose keys have the types of its `policies`."""
    types = sql.types(con, "policies")
    typed = ", ".join(f"{key}::{types[key]} as {key}" for key in keys)
    con.execute(
        f"create view policy_classes as select * replace ({typed}) from {sql.parquet(path)}"
    )


@contextmanager
def open_part(
    job: Job, number: int, only_rows: Sequence[int] | None = None
) -> Iterator[tuple[sql.Connection, dict[str, Any]]]:
    """A connection with one part's view `policies`, and the names for SQL on it."""
    space = job.space
    with space.connect() as con:
        con.execute(f"attach {sql.literal(space.part(number) / 'part.duckdb')} as part (read_only)")
        con.execute("set search_path = 'memory.main,part.main'")
        if only_rows is not None:  # the part's own view `portfolio`, over a copy of those rows
            sql.load(con, "wanted", {"input_row": only_rows})
            con.execute(
                "create table portfolio_text as from part.portfolio_text "
                "where input_row in (from wanted)"
            )
            con.execute(
                sql.one(con, "select sql from duckdb_views() where view_name = 'portfolio'")
            )
        repeated = space.work / "duplicates.parquet"
        source = (
            f"from {sql.parquet(repeated)}"
            if repeated.exists()
            else "select '' as policy_id limit 0"
        )
        con.execute(f"create table duplicates as {source}")
        names = _names(job, reading_of(job, number))
        names["first_place"] = number * STRIDE
        names |= counting(con, "portfolio", "count" in names["headers"])
        names["has_duplicates"] = sql.one(con, "select count(*) from duplicates") > 0
        load_bases(con, job)
        if job.outlook:
            load_expected_tables(con, job, job.outlook)
        sql.build(con, "ingest/issue_dates", **names)
        sql.build(con, "ingest/policies", "view", **names)
        yield con, names


def _terms(given: Collection[str]) -> list[str]:
    """The columns that `policy_reserves` repeats, where a file gives these."""
    ages = {f"entry_age{life}" for life in LIVES if f"birth_date{life}" in given}
    return [n for n in COLUMNS if n in {*given, *ages, "duration", "term"} - {"policy_id", "basis"}]


def _names(job: Job, reading: Reading) -> dict[str, Any]:
    given = set(reading.headers)
    born = [life for life in LIVES if f"birth_date{life}" in given]
    known = given | {f"entry_age{life}" for life in born}
    stand_ins = {"issue_date": "duration", **{f"entry_age{b}": f"birth_date{b}" for b in born}}
    stand_ins = {ours: theirs for ours, theirs in stand_ins.items() if ours not in given}
    checks = {"reserve": list(rules(stand_ins, job.priced))}
    if job.outlook:
        checks["best_estimate"] = list(rules(stand_ins, job.priced, projected=True))
    keys = [name for name in CONTRACT_COLUMNS if name in known]
    return {
        **vars(reading),
        "interpreted": [name for name in reading.headers if name != "policy_id"],
        "keys": [
            *keys,
            "policy_year",
            "on_anniversary",
            "cohort",
            "row_fault",
            *["charged"] * ("premium" in given),
        ],
        "absent": {name: COLUMNS[name].type for name in CONTRACT_COLUMNS if name not in keys},
        "labels": list(reading.files),
        "bundled": len(reading.files) > 1,
        "stride": STRIDE,
        "rules": checks,
        "lives": LIVES,
        "born": born,
        "dated": "issue_date" in given,
        "day": job.day,
        "paid_today": job.booking.due_today == "paid",
        "months_to_age": 6 if job.portfolio.age_rule == "nearest_birthday" else 0,
        "generational": any(is_generational(basis, job) for basis in job.bases.values()),
        "projected": job.outlook is not None,
        "sexes_needed": bool(job.outlook and job.outlook.sexes),
        "cohort": job.issue_year or "issue_year",
        "optional_amounts": optional_amounts(job),
        "optional_terms": [name for name in job.portfolio.optional_columns if name not in AMOUNTS],
        "priced": job.priced,
        "has_frequency": "frequency" in given,
        "has_premium": "premium" in given,
        "has_bonus": "bonus" in given,
        "max_amount": MAX_AMOUNT,
    }
