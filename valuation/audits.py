"""What the suites' queries share: sums over the published policy rows."""

from typing import Any

from .. import sql
from ..store.layout import files_of
from ..store.policy_rows import policy_rows
from .duplicates import find_duplicates, search, write_hashes
from .job import Job
from .lookups import load_bases
from .parts import counting, on_parts, optional_amounts, segmented_by, write
from .pieces import Sums, in_pieces, open_piece, sum_pieces, whole_sums
from .runner import DIRECT, Runner
from .totals import amounts_of

KEPT = "from policy_reserves where status not in ('quarantined', 'excluded')"


def names_for(con: sql.Connection, job: Job) -> dict[str, Any]:
    amounts, optional = amounts_of(con), ("surrender_value", "paid_up_sum", "premium_gap")
    by = segmented_by(job)
    return {
        "amounts": amounts,
        "always_given": [name for name in amounts if name not in optional],
        "optional_amounts": optional_amounts(job),
        "has_premium": "premium" in job.portfolio.optional_columns,
        "has_bonus": "bonus" in job.portfolio.optional_columns,
        "has_scenarios": bool(job.outlook and job.outlook.scenarios),
        "has_shocks": bool(job.outlook and job.outlook.shocks),
        "by": by,
        "projected": job.outlook is not None,
        "other_kinds": job.published_kinds[1:],
        **counting(con, "policy_reserves"),
        "policies": policy_rows(con),
        "published_policies": policy_rows(con, _published(job, "policy_reserves"), by.values()),
        "summary": _published(job, "summary"),
        "segments": _published(job, "segments"),
    }


def _published(job: Job, table: str) -> str:
    """A table as its Parquet files have it, so that they are checked against the database."""
    files = files_of(job.space.run / f"{table}.parquet")
    is_view = table == "policy_reserves" and not job.space.policies_in_database
    return sql.parquet(*files) if files and not is_view else table


def _wanted(con: sql.Connection, job: Job) -> dict[str, Sums]:
    keys, names = (
        {"tally": 4, "by_cell": 2} | ({"by_segment": 1} if job.by else {}),
        names_for(con, job),
    )
    return {name: Sums(sql.query(f"validate/{name}", **names), keys[name]) for name in keys}


def audit_rows(job: Job, runner: Runner = DIRECT) -> None:
    """The passes over the published rows that a cluster's workers can take."""
    sum_pieces(runner, "audit part", _wanted, job)
    if in_pieces(job):
        on_parts(runner, "hash ids of part", _hash_piece, job)
        search(runner, "find repeated published ids", job.space.work / "published-ids")
        runner.anywhere("merge audits", _merge, job)


def _hash_piece(job: Job, number: int) -> None:
    with open_piece(job, number) as con:
        write_hashes(con, f"({KEPT})", job.space.work / "published-ids", str(number))


def _merge(job: Job) -> None:
    with job.space.results(read_only=True) as con:
        for name, query in whole_sums(con, _wanted, job).items():
            write(con, query, job.space.work / f"{name}.parquet")


def sum_rows(con: sql.Connection, job: Job) -> None:
    """After `audit_rows`, create `tally`, `by_cell`, `by_segment` and `duplicates`."""
    folder = job.space.work / "published-ids"
    if not in_pieces(job):
        write_hashes(con, f"({KEPT})", folder, "all")
        search(DIRECT, "", folder)
    for name, sums in _wanted(con, job).items():
        merged = f"from {sql.parquet(job.space.work / f'{name}.parquet')}"
        con.execute(
            f"create or replace temp table {name} as {merged if in_pieces(job) else sums.query}"
        )
    find_duplicates(con, [KEPT], folder, len(job.files) > 1)
    load_bases(con, job)
