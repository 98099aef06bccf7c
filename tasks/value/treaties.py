"""The table `treaties`."""

from ... import sql
from ...engine.job import Job
from ...engine.partitions import counting
from ...engine.treaties import treaty_terms, with_shares
from ...store.columns import policy_columns, policy_rows


def treaties_query(con: sql.Connection, job: Job, where: str = "true") -> str:
    """The table `treaties` for the rows of `policy_reserves` that meet a condition."""
    return sql.query(
        "value/treaties",
        policies=policy_rows(con),
        where=where,
        count=policy_columns(con).row_count,
        count_type=counting(con, "policy_reserves")["count_type"],
        factors=sql.parquet(job.space.work_table("best_estimate_factors")),
        projected=job.best_estimate is not None,
        treaties=treaty_terms(job.treaties),
        policies_with_shares=with_shares("policies", job.treaties),
        has_given=job.has("given_reserve"),
    )
