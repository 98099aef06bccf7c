"""The ingest stage: from portfolio files to checked shapes, whose sums all later stages use."""

import json
from dataclasses import asdict, replace
from uuid import uuid4

from .. import sql
from ..actuarial.contracts import PRODUCTS
from ..readers.errors import InputError
from ..readers.portfolio.columns import LIVES
from ..readers.portfolio.reading import Reading, read_portfolio
from ..store.dictionary import columns_of
from .duplicates import find_duplicates
from .job import Job, Spread, one_by_one
from .parts import load_bases, open_part, read_parquet, write
from .progress import step

FAULTS_OF_A_KIND, FAULTS_IN_ALL = 10, 100


def ingest(job: Job, spread: Spread = one_by_one) -> list[Reading]:
    """Read and check the portfolio. Raises InputError unless bad rows may be quarantined."""
    with step("Reading the portfolio"):
        outcomes = list(spread(_read_part, job))
        if faults := [f for o in outcomes if isinstance(o, InputError) for f in o.faults]:
            raise InputError(*faults[:FAULTS_IN_ALL])
    readings: list[Reading] = outcomes
    if not (rows := sum(reading.rows for reading in readings)):
        raise InputError(f"{job.portfolio.path}: the portfolio is empty; add policies to it")
    with step(f"Checking {rows:,} rows"):
        _find_duplicates(job, rows)
        list(spread(_shape_part, job))
        with job.results() as con:
            _gather(con, job, readings)
    return readings


def _read_part(job: Job, number: int) -> Reading | InputError:
    label, path = job.parts[number]
    sexes = sorted({sex for basis in job.bases.values() for sex in basis.tables if sex})
    codes = {
        "product": list(PRODUCTS),
        "basis": list(job.bases),
        "joint_cover": ["first_death", "last_survivor"],
        **{f"sex{life}": sexes for life in LIVES},
    }
    attempt = job.part(number) / uuid4().hex
    attempt.mkdir()
    with job.connect(attempt / "part.duckdb") as con:
        con.execute("set timezone = 'UTC'")
        reserved = columns_of("policy_reserves")
        try:
            reading = read_portfolio(
                con, path, label, job.portfolio, codes, reserved, attempt, job.day
            )
        except InputError as error:
            return error
    if any(name.startswith("birth_date") for name in reading.headers):
        reading = replace(reading, notes=reading.notes | {"age rule": job.portfolio.age_rule})
    (attempt / "part.duckdb").replace(job.part(number) / "part.duckdb")
    (job.part(number) / "reading.json").write_text(json.dumps(asdict(reading)))
    return reading


def _find_duplicates(job: Job, rows: int) -> None:
    with job.connect() as con:
        ids = []
        for number, (label, _) in enumerate(job.parts):
            database = sql.literal(job.part(number) / "part.duckdb")
            con.execute(f"attach {database} as part_{number} (read_only)")
            ids.append(
                f"select policy_id, {sql.literal(label)} as input_file, input_row "
                f"from part_{number}.portfolio_text"
            )
        find_duplicates(con, " union all ".join(ids), rows, len(ids) > 1)
        write(con, "from duplicates", job.work / "duplicates.parquet")


def _shape_part(job: Job, number: int) -> None:
    with open_part(job, number) as (con, switches):
        sql.build(con, "ingest/shapes", **switches)
        write(con, "from shapes", job.part(number) / "shapes.parquet")
        refused = sql.one(con, "select count(*) from shapes where status = 'quarantined'")
        faults = f"from ({sql.query('ingest/faults', **switches)}) {'' if refused else 'limit 0'}"
        write(con, faults, job.part(number) / "faults.parquet")


def _gather(con: sql.Connection, job: Job, readings: list[Reading]) -> None:
    """Merge the parts' faults and sums into the results."""
    faults, shapes = (read_parquet(*job.part_files(f"{n}.parquet")) for n in ("faults", "shapes"))
    con.execute(f"create or replace table quarantine as from {faults}")
    con.execute(f"create temp view shapes as from {shapes}")
    sql.build(con, "ingest/reconciliation")
    usable = sql.one(
        con, "select sum(input_rows) from reconciliation where status <> 'quarantined'"
    )
    found = sql.one(con, "select count(*) from quarantine")
    if found and (job.portfolio.on_invalid == "fail" or not usable):
        raise InputError(*describe_faults(con))
    inputs = {"input_file": [r.label for r in readings], "input_rows": [r.rows for r in readings]}
    sql.load(con, "portfolio_files", inputs)
    load_bases(con, job)
    sql.build(con, "ingest/numbered_contracts", "temp table")
    write(con, "from numbered_contracts", job.work / "contracts.parquet")
    sql.build(con, "ingest/contracts", lives=LIVES)
    sql.build(con, "ingest/cells")


def describe_faults(con: sql.Connection) -> list[str]:
    """The table `quarantine` in words, cut short if it is long."""
    found = sql.one(con, "select count(*) from quarantine")
    listed = sql.rows(con, sql.query("ingest/listed_faults"), FAULTS_OF_A_KIND, FAULTS_IN_ALL)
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
