"""The ingest stage: from portfolio files to checked shapes, whose sums all later stages use."""

import json
from dataclasses import asdict, replace
from functools import partial
from uuid import uuid4

from .. import sql
from ..readers.errors import InputError
from ..readers.portfolio.columns import FURTHER, LIVES
from ..readers.portfolio.reading import Reading, read_portfolio
from ..store.dictionary import columns_of
from .cluster import on_parts
from .duplicates import find_duplicates
from .job import Job
from .lookups import load_bases
from .parts import counting, further_amounts, of_all_parts, open_part, segmented_by, statuses, write
from .progress import detail, progress
from .runner import DIRECT, MOST_FAULTS, Runner

FAULTS_OF_A_KIND = 10


def ingest(job: Job, runner: Runner = DIRECT) -> list[Reading]:
    """Read and check the portfolio. Raises InputError unless bad rows may be quarantined."""
    with progress("Reading the portfolio"):
        readings = on_parts(runner, "read part", _read_part, job)
    if not (rows := sum(reading.rows for reading in readings)):
        raise InputError(f"{job.portfolio.source}: the portfolio is empty; add policies to it")
    segmented_by(job)  # to refuse an unknown column before the work
    with progress(f"Checking {rows:,} rows"):
        runner.step("find repeated ids", partial(_find_duplicates, job, rows))
        on_parts(runner, "check part", _shape_part, job)
        runner.step("gather contracts", partial(_gather, job, readings))
    return readings


def _read_part(job: Job, number: int) -> Reading:
    (label, path), part = job.parts[number], job.space.part(number)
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
            con, path, label, job.portfolio, codes, _reserved(job), attempt, job.day
        )
    if any(name.startswith("birth_date") for name in reading.headers):
        reading = replace(reading, notes=reading.notes | {"age rule": job.portfolio.age_rule})
    (attempt / "part.duckdb").replace(part / "part.duckdb")
    (part / "reading.json").write_text(json.dumps(asdict(reading)))
    notes = "; ".join(f"{key}: {text}" for key, text in reading.notes.items())
    detail.info("%s has %s rows; %s", label, f"{reading.rows:,}", notes)
    return reading


def _reserved(job: Job) -> set[str]:
    """The names that a carried column cannot keep. Those of an unused feature are free."""
    needs = {name: name for name in FURTHER}
    needs |= {"reserve_actual": "premium", "premium_gap": "premium", "reserve_bonus": "bonus"}
    unused = {name for name, column in needs.items() if column not in job.portfolio.further}
    names = set(columns_of("policy_reserves"))
    if not job.outlook:
        unused |= {
            name for name in names if name.startswith(("pv_", "best_estimate", "policy_month"))
        }
    return names - unused


def _find_duplicates(job: Job, rows: int) -> None:
    with job.space.connect() as con:
        ids = []
        for number, (label, _) in enumerate(job.parts):
            database = sql.literal(job.space.part(number) / "part.duckdb")
            con.execute(f"attach {database} as part_{number} (read_only)")
            ids.append(
                f"select policy_id, {sql.literal(label)} as input_file, input_row "
                f"from part_{number}.portfolio_text where not excluded"
            )
        find_duplicates(con, " union all ".join(ids), rows, len(ids) > 1)
        repeated = write(con, "from duplicates", job.space.work / "duplicates.parquet")
    detail.info("%s ids are repeated", f"{repeated:,}")


def _shape_part(job: Job, number: int) -> None:
    part = job.space.part(number)
    with open_part(job, number) as (con, names):
        sql.build(con, "ingest/shapes", **names)
        shapes = write(con, "from shapes", part / "shapes.parquet")
        if job.outlook:
            write(con, sql.query("ingest/months", **names), part / "months.parquet")
        refused = sql.one(con, "select count(*) from shapes where status = 'quarantined'")
        query = f"from ({sql.query('ingest/faults', **names)}) {'' if refused else 'limit 0'}"
        faults = write(con, query, part / "faults.parquet")
    detail.info("%s has %s shapes and %s faults", names["label"], f"{shapes:,}", f"{faults:,}")


def _gather(job: Job, readings: list[Reading]) -> None:
    """Merge the parts' faults and sums into the results."""
    with job.space.results() as con:
        con.execute(
            f"create or replace table quarantine as from {of_all_parts(job, 'faults.parquet')}"
        )
        con.execute(f"create temp view shapes as from {of_all_parts(job, 'shapes.parquet')}")
        sql.build(con, "ingest/reconciliation", statuses=statuses(job), **counting(con, "shapes"))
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
                f"{key} {text}"
                for key, text in readings[0].notes.items()
                if key.startswith("filter")
            ]
            raise InputError(
                f"{job.portfolio.source}: no row is left, as the {'; '.join(notes)}; "
                "correct `filter`"
            )
        files = {
            "input_file": [r.label for r in readings],
            "input_rows": [r.rows for r in readings],
        }
        sql.load(con, "portfolio_files", files)
        reduce_shapes(con, job)
        write(con, "from numbered_contracts", job.space.work / "contracts.parquet")
        detail.info("%s distinct contracts", f"{sql.one(con, 'select count(*) from contracts'):,}")


def reduce_shapes(con: sql.Connection, job: Job) -> None:
    """From `shapes` to `contracts` and `cells`."""
    load_bases(con, job)
    sql.build(con, "ingest/numbered_contracts", "temp table")
    sql.build(con, "ingest/contracts", lives=LIVES)
    sql.build(con, "ingest/cells", further_amounts=further_amounts(job), **counting(con, "shapes"))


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
