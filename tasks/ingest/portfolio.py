"""From the portfolio's files to checked policy classes, whose sums all later tasks use.

Policies with the same terms and policy year form a class. Input rules run once for each class, and
not for each row.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple
from uuid import uuid4

from ... import sql
from ...engine.contracts import basis_ranges
from ...engine.job import Job, Partition
from ...engine.lookups import load_bases
from ...engine.parquet import write
from ...engine.partitions import counting, of_all_partitions, open_partition, view_classes
from ...engine.progress import detail
from ...engine.runner import MOST_FAULTS, task, try_all
from ...readers.errors import InputError
from ...readers.portfolio.bundles import cut, spans
from ...readers.portfolio.columns import LIVES
from ...readers.portfolio.reading import RunFacts, read_portfolio
from ...readers.settings.project import Project
from ...store.rights import make_folder
from .duplicate_ids import INPUT_IDS, write_hashes
from .exclusions import gather_exclusions, write_excluded_rows
from .questions import open_questions

FAULTS_OF_A_KIND = 10
MOST_RATES = 1_000


class Files(NamedTuple):
    """Neighbours among the job's files, to be read as one partition if they go together."""

    numbers: range
    label: str

    def __str__(self) -> str:
        return self.label


def files_to_read(job: Job, numbers: Iterable[range] | None = None) -> list[Files]:
    return [
        Files(span, " to ".join(dict.fromkeys(job.files[k][0] for k in (span[0], span[-1]))))
        for span in numbers or spans(job.files)
    ]


@task("Querying the database", local=True)
def fetch_portfolio(project: Project, folder: Path) -> Project:
    """Run the project's query, and keep its result as the portfolio's file."""
    return project.fetched(folder)


@task("Reading the portfolio")
def read_partition(job: Job, files: Files) -> list[Partition]:
    """Read some files as one partition or, if they do not go together, as several."""
    try:
        return [_read(job, files.numbers)]
    except InputError:
        if len(files.numbers) == 1:
            raise
    smaller = files_to_read(job, cut(files.numbers))
    return list(chain(*try_all([partial(read_partition.function, job, some) for some in smaller])))


def _read(job: Job, span: range) -> Partition:
    folder = job.space.partition(span[0])
    bases = [on for basis in job.bases.values() for on in (basis, basis.priced_on) if on]
    sexes = sorted(
        {sex for basis in bases for sex in basis.tables if sex}
        | (job.best_estimate.sexes if job.best_estimate else set())
    )
    codes = {
        "product": list(job.products),
        "basis": list(job.bases),
        "currency": list(job.exchange_rates),
        "joint_cover": ["first_death", "last_survivor"],
        **{f"sex{life}": sexes for life in LIVES},
    }
    covers = {name: treaty.covers for name, treaty in job.treaties.items()}
    run = RunFacts(job.day, codes, covers, job.by, job.retention_by)
    attempt = folder / uuid4().hex
    make_folder(attempt)
    with job.space.connect(attempt / "input.duckdb") as con:
        con.execute("set timezone = 'UTC'")
        files = job.files[span.start : span.stop]
        reading = read_portfolio(con, files, job.portfolio, attempt, run)
        write_hashes(
            con,
            "(from portfolio_text where not excluded)",
            job.space.work_folder(INPUT_IDS),
            folder.name,
        )
    if any(name.startswith("birth_date") for name in reading.headers):
        reading = replace(reading, notes=reading.notes | {"age rule": job.portfolio.age_rule})
    (attempt / "input.duckdb").replace(folder / "input.duckdb")
    detail.info("%s has %s rows", reading.label, f"{reading.rows:,}")
    return Partition(span[0], reading)


@task("Checking the rows")
def check_partition(job: Job, partition: Partition) -> None:
    """Apply the input rules, and leave the partition's `policy_classes` and `faults`."""
    folder = job.space.partition(partition.number)
    with open_partition(job, partition) as (con, names):
        con.execute("set preserve_insertion_order = false")
        classes = write_classes(con, names, folder)
        refused = sql.one(con, "select count(*) from policy_classes where status = 'quarantined'")
        query = f"from ({sql.query('ingest/faults', **names)}) {'' if refused else 'limit 0'}"
        faults = write(con, query, folder / "faults.parquet")
        if job.portfolio.filter:
            write_excluded_rows(con, job, folder)
    detail.info(
        "%s has %s sets of policies with the same terms and duration, and %s faults",
        partition,
        f"{classes:,}",
        f"{faults:,}",
    )


def write_classes(con: sql.Connection, names: dict[str, Any], folder: Path) -> int:
    """Write an open partition's `policy_classes` and any `months`, and count the classes."""
    path = folder / "policy_classes.parquet"
    count = write(con, sql.query("ingest/policy_classes", **names), path)
    view_classes(con, path, names["keys"])
    if names["projected"]:
        write(con, sql.query("ingest/months", **names), folder / "months.parquet")
    return count


@task()
def gather_contracts(job: Job) -> None:
    """Merge the partitions into `contracts` and `cells`.

    Open questions stop it, and so do faulty rows unless they are to be quarantined.
    """
    readings = [partition.reading for partition in job.partitions]
    questions = open_questions(job) if job.asks else []
    with job.space.results() as con:
        con.execute(
            f"create or replace table quarantine as from {of_all_partitions(job, 'faults')}"
        )
        classes = of_all_partitions(job, "policy_classes")
        con.execute(f"create temp view policy_classes as from {classes}")
        counts = counting(con, "policy_classes")
        sql.build(
            con, "ingest/reconciliation", statuses=job.statuses, converted=job.converted, **counts
        )
        if faults := [*questions, *_unless_usable(con, job)]:
            raise InputError(*faults)
        if job.portfolio.filter:
            gather_exclusions(con, job, counts["count_type"])
        files = {
            "input_file": [label for reading in readings for label in reading.files],
            "input_rows": [rows for reading in readings for rows in reading.files.values()],
        }
        sql.load(con, "portfolio_files", files)
        reduce_classes(con, job)
        if job.has("interest") and len(basis_ranges(con, job)) > MOST_RATES:
            raise InputError(
                f"{job.portfolio.source}, column interest: more than {MOST_RATES:,} different "
                "pairs of basis and rate; round the rates, or value the book in several runs"
            )
        if job.exchange_rates:
            con.execute(
                "create or replace table exchange_rates as "
                "select code as currency, exchange_rate from rates_of_exchange order by all"
            )
        write(con, "from numbered_contracts", job.space.work_table("numbered_contracts"))
        detail.info("%s distinct contracts", f"{sql.one(con, 'select count(*) from contracts'):,}")


def _unless_usable(con: sql.Connection, job: Job) -> list[str]:
    usable = sql.one(
        con,
        "select sum(input_rows) from reconciliation "
        "where status not in ('quarantined', 'excluded')",
    )
    faults = sql.one(con, "select count(*) from quarantine")
    if faults and (job.portfolio.on_invalid == "fail" or not usable):
        return describe_faults(con)
    if not usable:
        notes = job.partitions[0].reading.notes
        filters = "; ".join(f"{key} {notes[key]}" for key in notes if key.startswith("filter"))
        return [f"{job.portfolio.source}: no row is left, as the {filters}; correct `filter`"]
    return []


def reduce_classes(con: sql.Connection, job: Job) -> None:
    """From `policy_classes` to `contracts` and `cells`."""
    load_bases(con, job)
    sql.build(con, "ingest/numbered_contracts", "temp table")
    sql.build(con, "ingest/contracts", lives=LIVES)
    sql.build(
        con,
        "ingest/cells",
        summed_amounts=job.summed_amounts,
        single_premium="premium_months = 12" if job.in_months else "premium_term = 1",
        has_annuity_frequency=job.has("annuity_frequency"),
        **counting(con, "policy_classes"),
    )


def describe_faults(con: sql.Connection) -> list[str]:
    """The table `quarantine` in words, cut short if it is long."""
    total = sql.one(con, "select count(*) from quarantine")
    listed = sql.rows(con, sql.query("ingest/listed_faults"), FAULTS_OF_A_KIND, MOST_FAULTS)
    faults = []
    for fault in listed:
        cell = (fault["cell"] or "").strip()
        quoted = f"{cell[:60]!r} " if cell else ""
        place = f"{fault['input_file']}, row {fault['input_row']}, column {fault['input_column']}"
        faults.append(f"{place}: {quoted}{fault['reason']}")
    if total > len(listed):
        faults.append(
            f'and {total - len(listed):,} more; with `on_invalid = "quarantine"` a run lists '
            "them all in quarantine.parquet"
        )
    return faults
