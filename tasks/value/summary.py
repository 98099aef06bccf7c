"""Adding up the policies: `summary`, `segments`, `scenarios` and `treaties`."""

from collections.abc import Mapping

from ... import sql
from ...engine.job import Job, Partition
from ...engine.lookups import load_bases
from ...engine.partial_sums import Sums, open_published, whole_sums, write_partial_sums
from ...engine.partitions import counting
from ...engine.runner import task
from ...engine.segments import MOST_SEGMENTS
from ...readers.errors import InputError
from ...store import dictionary
from ...store.columns import policy_columns, policy_rows
from .capital import store_life_shocks
from .scenarios import scenarios_query, set_trials_aside, store_curves
from .treaties import treaties_query


@task()
def sum_partition(job: Job, partition: Partition) -> None:
    """Leave one partition's partial sums for `summarise`."""
    with open_published(job, partition) as con:
        write_partial_sums(con, job, partition, _all_sums(con, job))


@task()
def summarise(job: Job) -> None:
    """Create `summary`, any `segments` and `treaties`, and the best estimate's tables of totals."""
    with job.space.results() as con:
        load_bases(con, job)
        for table, query in whole_sums(con, job, _all_sums(con, job)).items():
            con.execute(f"create or replace table {table} as {query}")
        if job.by and (segments := sql.one(con, "select count(*) from segments")) > MOST_SEGMENTS:
            raise InputError(
                f"report.by: {segments:,} segments are beyond the limit of {MOST_SEGMENTS:,}; "
                "add up by fewer columns, or by coarser ones"
            )
        if job.best_estimate:
            store_curves(con, job.best_estimate)
            if job.best_estimate.model_points:
                set_trials_aside(con, job, job.best_estimate)
            if job.best_estimate.shocks:
                store_life_shocks(con, job.best_estimate.shocks)


def sums_of_policies(con: sql.Connection, job: Job) -> dict[str, Sums]:
    """The queries of `summary` and any `segments`."""
    types = sql.types(con, "policy_reserves")
    plain = {name: "text" if "ENUM" in kind else kind for name, kind in types.items()}
    names = {"amounts": policy_columns(con).amounts, **counting(con, "policy_reserves")}

    def added_up(by: Mapping[str, str]) -> Sums:
        rows, keys = policy_rows(con, by=by.values()), {name: plain[by[name]] for name in by}
        return Sums(sql.query("value/totals", policies=rows, by=keys, **names), len(by))

    summary = {name: name for name in dictionary.tables()["summary"]["key"]}
    tables = {"summary": summary, "segments": job.segments}
    return {table: added_up(by) for table, by in tables.items() if by}


def _all_sums(con: sql.Connection, job: Job) -> dict[str, Sums]:
    sums = sums_of_policies(con, job)
    if job.best_estimate and job.best_estimate.scenarios:
        sums["scenarios"] = Sums(scenarios_query(con, job, job.best_estimate), 3)
    if job.treaties:
        sums["treaties"] = Sums(treaties_query(con, job), 3)
    return sums
