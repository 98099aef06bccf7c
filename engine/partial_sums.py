"""Sums over `policy_reserves`, taken partition by partition where a cluster can share that work.

A query that gives sums by some keys then runs on each partition's file, and those partial sums are
added up by the same keys. Anywhere else the query runs once, on the whole table.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from .. import sql
from .job import Job, Partition
from .lookups import load_bases
from .parquet import write
from .partitions import of_all_partitions

LEAST = ("first_row", "least_sum")
"""These are the least of their partial results, and not their sum."""


class Sums(NamedTuple):
    """A query on `policy_reserves`, and how many of its first columns are its keys."""

    query: str
    keys: int


def summed_apart(job: Job) -> Sequence[Partition]:
    """The partitions that get partial sums: all of them, or none."""
    apart = job.space.compute.dask_scheduler and not job.space.policies_in_database
    return job.partitions if apart and len(job.partitions) > 1 else ()


def published_file(job: Job, partition: Partition) -> Path:
    """The file of a partition's policies, where these are only in Parquet."""
    if len(job.partitions) == 1:
        return job.space.policies
    return job.space.policies / f"part-{partition.number:06}.parquet"


@contextmanager
def open_published(job: Job, partition: Partition) -> Iterator[sql.Connection]:
    """A connection on which `policy_reserves` has one partition's rows."""
    policies, numbered = published_file(job, partition), job.space.work_table("numbered_contracts")
    with job.space.connect() as con:
        con.execute(f"create view policy_reserves as from {sql.parquet(policies)}")
        con.execute(
            "create view contracts as select contract_id, unnest(contract) "
            f"from {sql.parquet(numbered)}"
        )
        load_bases(con, job)
        yield con


def write_partial_sums(
    con: sql.Connection, job: Job, partition: Partition, wanted: Mapping[str, Sums]
) -> None:
    con.execute("set preserve_insertion_order = false")
    for name, sums in wanted.items():
        write(con, sums.query, job.space.partition(partition.number) / f"{name}.parquet")


def whole_sums(con: sql.Connection, job: Job, wanted: Mapping[str, Sums]) -> dict[str, str]:
    """Once any partial sums are written, a query for each of the sums over the whole book."""
    if not summed_apart(job):
        return {name: sums.query for name, sums in wanted.items()}
    merged = {}
    for name, sums in wanted.items():
        source = of_all_partitions(job, name)
        types = list(sql.types(con, f"from {source}").items())
        keys = ", ".join(sql.name(column) for column, _ in types[: sums.keys])
        totals = ", ".join(
            f"{'min' if column in LEAST else 'sum'}({column})::{kind} as {column}"
            for column, kind in types[sums.keys :]
        )
        merged[name] = f"select {keys}, {totals} from {source} group by all order by {keys}"
    return merged
