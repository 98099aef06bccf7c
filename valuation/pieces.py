"""Sums over `policy_reserves`, taken piece by piece where a cluster has written it in pieces.

A query that gives sums by some keys runs on each piece, and its results are summed by those keys
once more. Anywhere else it runs on the whole table, and nothing is merged.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

from .. import sql
from .job import Job
from .lookups import load_bases
from .parts import labels, on_parts, write
from .runner import Runner

LEAST = ("first_row", "least_sum")
"""These are the least of their pieces, and not their sum."""


class Sums(NamedTuple):
    """A query on `policy_reserves`, and how many of its first columns are its keys."""

    query: str
    keys: int


Wanted = Callable[[sql.Connection, Job], Mapping[str, Sums]]


def piece(job: Job, number: int) -> Path:
    """The published file of a part's policies, where these are only in Parquet."""
    policies = job.space.policies
    return policies if len(labels(job)) == 1 else policies / f"part-{number:06}.parquet"


def in_pieces(job: Job) -> bool:
    on_cluster = bool(job.space.compute.dask_scheduler)
    return on_cluster and not job.space.policies_in_database and len(labels(job)) > 1


@contextmanager
def open_piece(job: Job, number: int) -> Iterator[sql.Connection]:
    with job.space.connect() as con:
        con.execute(f"create view policy_reserves as from {sql.parquet(piece(job, number))}")
        numbered = sql.parquet(job.space.work / "contracts.parquet")
        con.execute(
            f"create view contracts as select contract_id, unnest(contract) from {numbered}"
        )
        load_bases(con, job)
        yield con


def sum_pieces(runner: Runner, kind: str, wanted: Wanted, job: Job) -> None:
    if in_pieces(job):
        on_parts(runner, kind, partial(_sum_piece, wanted), job)


def _sum_piece(wanted: Wanted, job: Job, number: int) -> None:
    with open_piece(job, number) as con:
        con.execute("set preserve_insertion_order = false")
        for name, sums in wanted(con, job).items():
            write(con, sums.query, job.space.part(number) / f"{name}.parquet")


def whole_sums(con: sql.Connection, wanted: Wanted, job: Job) -> dict[str, str]:
    """After `sum_pieces`, a query for each of the sums over the whole book."""
    if not in_pieces(job):
        return {name: sums.query for name, sums in wanted(con, job).items()}
    merged = {}
    for name, sums in wanted(con, job).items():
        source = sql.parquet(*(job.space.part(k) / f"{name}.parquet" for k in labels(job)))
        types = list(sql.types(con, f"from {source}").items())
        keys = ", ".join(sql.name(column) for column, _ in types[: sums.keys])
        totals = ", ".join(
            f"{'min' if column in LEAST else 'sum'}({column})::{kind} as {column}"
            for column, kind in types[sums.keys :]
        )
        merged[name] = f"select {keys}, {totals} from {source} group by all order by {keys}"
    return merged
