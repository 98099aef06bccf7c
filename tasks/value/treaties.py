"""The table `treaties`."""

from ... import sql
from ...engine.job import Job
from ...engine.partitions import counting
from ...store.columns import policy_columns, policy_rows

AMOUNTS = (
    *("reserve_booked", "reserve_given", "reserve_ceded", "reserve_retained"),
    *("best_estimate", "best_estimate_ceded", "best_estimate_retained"),
)


def treaties_query(con: sql.Connection, job: Job, where: str = "true") -> str:
    """The table `treaties` for the rows of `policy_reserves` that meet a condition."""
    columns = policy_columns(con).ours
    return sql.query(
        "value/treaties",
        policies=policy_rows(con),
        where=where,
        count="coalesce(count, 1)" if "count" in columns else "1",
        count_type=counting(con, "policy_reserves")["count_type"],
        factors=sql.parquet(job.space.work_table("best_estimate_factors")),
        projected=job.best_estimate is not None,
        treaties=job.treaties,
        amounts=[name for name in AMOUNTS if name in columns],
    )
