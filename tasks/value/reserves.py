"""Valuing every policy, by one join to the factors of its contract."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ... import sql
from ...engine.job import Job, Partition
from ...engine.parquet import keep_order_if_small, write
from ...engine.partial_sums import published_file
from ...engine.partitions import of_all_partitions, open_partition, view_classes
from ...engine.progress import detail
from ...engine.runner import task
from ...readers.portfolio.columns import MAX_AMOUNT
from ...store.layout import drafted
from .policy_steps import policy_reserves_query


@task("Writing each policy's reserves")
def value_partition(job: Job, partition: Partition) -> None:
    """Join a partition's policies to their factors, which gives its rows of `policy_reserves`."""
    space, folder = job.space, job.space.partition(partition.number)
    is_whole_table = space.policies_in_database and len(job.partitions) == 1
    with valued_rows(job, partition, with_results=is_whole_table) as (con, query):
        if not space.policies_in_database:
            published_file(job, partition).parent.mkdir(exist_ok=True)
            with drafted(published_file(job, partition), folder) as draft:
                rows = write(con, query, draft, "quick")
        elif is_whole_table:
            rows = sql.one(con, f"create or replace table results.policy_reserves as {query}")
        else:
            rows = write(con, query, folder / "policy_reserves.parquet")
    detail.info("%s rows of %s are valued", f"{rows:,}", partition)


@contextmanager
def valued_rows(
    job: Job, partition: Partition, ordered: bool = False, with_results: bool = False
) -> Iterator[tuple[sql.Connection, str]]:
    """A connection, and the query on it for a partition's rows of `policy_reserves`.

    Unless they must be `ordered`, a large partition's rows come in any order.
    """
    classes = job.space.partition(partition.number) / "policy_classes.parquet"
    with open_partition(job, partition, with_results=with_results) as (con, names):
        view_classes(con, classes, names["keys"])
        ordered = ordered or keep_order_if_small(con, names["rows"])
        yield con, _policy_reserves(con, job, names | {"ordered": ordered})


def _policy_reserves(con: sql.Connection, job: Job, names: dict[str, Any]) -> str:
    """This creates the views that the query needs."""
    space = job.space
    factors = [sql.parquet(space.work_table("factors"))]
    sql.build(
        con,
        "value/class_factors",
        "view",
        contracts=sql.parquet(space.work_table("numbered_contracts")),
        factors=factors[0],
        keys=names["keys"],
        statuses=job.statuses,
        bases=job.bases,
    )
    if job.best_estimate:
        factors.append(sql.parquet(space.work_table("best_estimate_factors")))
        con.execute(
            "create view best_factors as "
            f"select contract_id, policy_month, columns('^unit_') from {factors[1]}"
        )
    largest = max(sql.one(con, f"select max(largest_result) from {of}") or 0 for of in factors)
    # Up to 18 digits a decimal is one machine word, and several times faster.
    money = f"decimal({18 if largest < MAX_AMOUNT else 28}, 6)"
    return policy_reserves_query(job, names | {"money": money})


@task()
def merge_partitions(job: Job) -> None:
    """Create `policy_reserves` in the database from the partitions' rows."""
    with job.space.results() as con:
        rows = of_all_partitions(job, "policy_reserves")
        con.execute(f"create or replace table policy_reserves as from {rows}")
