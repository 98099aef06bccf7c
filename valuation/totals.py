"""Adding up a run's results."""

from typing import Any

from .. import sql
from ..readers.errors import InputError
from ..store import dictionary
from ..store.policy_rows import policy_rows
from .best_estimate import counted_rows, scenarios_query, store_outlook
from .job import Job
from .lookups import load_bases
from .parts import counting, segmented_by
from .pieces import Sums, sum_pieces, whole_sums
from .runner import DIRECT, Runner
from .segments import MOST_SEGMENTS


def amounts_of(con: sql.Connection) -> list[str]:
    """The amounts that `policy_reserves` has in this run."""
    columns = con.table("policy_reserves").columns
    return columns[columns.index("net_premium") : columns.index("contract_id")]


def summarise(job: Job, runner: Runner = DIRECT) -> None:
    """Create `summary`, `segments`, and the best estimate's further tables."""
    sum_pieces(runner, "sum part", _wanted, job)
    runner.anywhere("summarise", _summarise, job)


def sums_of_policies(con: sql.Connection, job: Job) -> dict[str, Sums]:
    """The queries of `summary` and any `segments`."""
    by = segmented_by(job)
    names = {
        "policies": policy_rows(con, by=by.values()),
        "amounts": amounts_of(con),
        **counting(con, "policy_reserves"),
    }
    found = {"summary": Sums(sql.query("value/summary", **names), 3)}
    if by:
        types = sql.types(con, "policy_reserves")
        plain = {name: "text" if "ENUM" in kind else kind for name, kind in types.items()}
        found["segments"] = Sums(
            sql.query("value/segments", by=by, by_types=plain, **names), len(by)
        )
    return found


def _wanted(con: sql.Connection, job: Job) -> dict[str, Sums]:
    found = sums_of_policies(con, job)
    if job.outlook and job.outlook.scenarios:
        found["scenarios"] = Sums(scenarios_query(job, job.outlook, counted_rows(con)), 3)
    return found


def _summarise(job: Job) -> None:
    with job.space.results() as con:
        load_bases(con, job)
        for table, query in whole_sums(con, _wanted, job).items():
            con.execute(f"create or replace table {table} as {query}")
        if job.by and (segments := sql.one(con, "select count(*) from segments")) > MOST_SEGMENTS:
            raise InputError(
                f"report.by: {segments:,} segments are beyond the limit of {MOST_SEGMENTS:,}; "
                "add up by fewer columns, or by coarser ones"
            )
        if job.outlook:
            store_outlook(con, job.outlook)


def totals(con: sql.Connection) -> dict[str, Any]:
    """A run's headline figures, as plain numbers."""
    policies = sql.rows(
        con,
        "select coalesce(sum(columns(* exclude (basis, product, issue_year, reserve_f))), 0) "
        "as '\\0' from summary",
    )[0]
    groups = sql.rows(con, sql.query("report/group_totals"))[0]
    figures = _plain(policies | groups)
    flagged = {
        table: sql.one(con, f"select count(*) from {table} where not in_domain")
        for table in sorted(dictionary.tables())
        if "in_domain" in dictionary.columns_of(table)
    }
    left_out = sql.rows(con, sql.query("report/left_out"))[0]
    return figures | {
        "reconciliation": reconciliation(con),
        "outside_domain": flagged,
        "left_out": left_out,
    }


def reconciliation(con: sql.Connection) -> dict[str, dict[str, Any]]:
    return {row.pop("status"): _plain(row) for row in sql.rows(con, "from reconciliation")}


def _plain(row: dict[str, Any]) -> dict[str, Any]:
    return {name: value if isinstance(value, int) else float(value) for name, value in row.items()}
