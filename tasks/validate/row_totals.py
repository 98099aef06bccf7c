"""Sums over the published policy rows, against which the audits hold every other total."""

from typing import Any

from ... import sql
from ...engine.job import Job, Partition
from ...engine.parquet import write
from ...engine.partial_sums import (
    Sums,
    open_published,
    summed_apart,
    whole_sums,
    write_partial_sums,
)
from ...engine.partitions import counting
from ...engine.runner import task
from ...store import dictionary, layout
from ...store.columns import policy_columns, policy_rows
from ..ingest.duplicate_ids import PUBLISHED_IDS, write_hashes

KEPT = "from policy_reserves where status not in ('quarantined', 'excluded')"


@task()
def sum_published_partition(job: Job, partition: Partition) -> None:
    """Leave one partition's partial sums for `sum_published_rows`, and the hashes of its ids."""
    with open_published(job, partition) as con:
        write_partial_sums(con, job, partition, row_totals(con, job))
        write_hashes(con, f"({KEPT})", job.space.work_folder(PUBLISHED_IDS), str(partition.number))


@task("Adding up the published rows")
def sum_published_rows(job: Job) -> None:
    """Leave the tables `tally`, `by_cell` and any `by_segment`, and the hashes of the ids."""
    with job.space.results(read_only=True) as con:
        for table, query in whole_sums(con, job, row_totals(con, job)).items():
            write(con, query, job.space.work_table(table))
        if not summed_apart(job):
            write_hashes(con, f"({KEPT})", job.space.work_folder(PUBLISHED_IDS), "all")


def row_totals(con: sql.Connection, job: Job) -> dict[str, Sums]:
    keys, names = (
        {"tally": 4, "by_cell": 2} | ({"by_segment": 1} if job.by else {}),
        audit_names(con, job),
    )
    return {table: Sums(sql.query(f"row_totals/{table}", **names), keys[table]) for table in keys}


def audit_names(con: sql.Connection, job: Job) -> dict[str, Any]:
    """What fills the templates of these sums and of the audits."""
    amounts, assumptions = policy_columns(con).amounts, job.best_estimate
    return {
        "amounts": amounts,
        "always_given": [name for name in amounts if not dictionary.amounts()[name].may_be_null],
        "optional_amounts": job.optional_amounts,
        "has_premium": "premium" in job.optional_amounts,
        "has_bonus": "bonus" in job.optional_amounts,
        "in_months": job.in_months,
        "per_policy": job.per_policy,
        "has_benefit_rate": job.has("benefit_rate"),
        "has_scenarios": bool(assumptions and assumptions.published_scenarios),
        "has_shocks": bool(assumptions and assumptions.shocks),
        "has_margin": bool(assumptions and assumptions.risk_margin),
        "has_points": bool(assumptions and assumptions.model_points),
        "has_forecast": job.forecasts,
        "has_filter": bool(job.portfolio.filter),
        "projected": assumptions is not None,
        "reference_curves": job.reference_curves,
        "treaties": job.treaties,
        "by": job.segments,
        "other_kinds": job.published_kinds[1:],
        **counting(con, "policy_reserves"),
        "policies": policy_rows(con),
        "published_policies": policy_rows(
            con, _published(job, "policy_reserves"), job.segments.values()
        ),
        "summary": _published(job, "summary"),
        "segments": _published(job, "segments"),
    }


def _published(job: Job, table: str) -> str:
    """A table as its Parquet files have it, so that they are checked against the database."""
    files = layout.files_of(job.space.run / f"{table}.parquet")
    is_view = table == "policy_reserves" and not job.space.policies_in_database
    return sql.parquet(*files) if files and not is_view else table
