"""Sharing a treaty's retention among the rows of one life, which may stand in any partitions.

Each partition is left the table `shared_retentions`. From then on a row carries its own shares, so
any part of the book can be valued without the rest.
"""

from ... import sql
from ...engine.job import Job, Partition
from ...engine.parquet import write
from ...engine.partitions import attach, of_all_partitions, open_partition
from ...engine.runner import task
from ...engine.treaties import treaty_terms, with_shares
from ...readers.errors import InputError
from ...readers.portfolio.staged import STRIDE
from .portfolio import write_classes

MOST_ROWS_OF_A_LIFE = 1_000


@task("Finding each life's policies")
def list_lives(job: Job, partition: Partition) -> None:
    """Leave the partition's table `lives`. The input rules say which of its rows are in force."""
    folder = job.space.partition(partition.number)
    with open_partition(job, partition) as (con, names):
        con.execute("set preserve_insertion_order = false")
        write_classes(con, names, folder)
        query = sql.query("ingest/lives", partition=partition.number, **names)
        write(con, query, folder / "lives.parquet")


@task()
def share_retentions(job: Job) -> None:
    """Add up each life's sums over all partitions, and give each row its shares."""
    with job.space.connect() as con:
        con.execute(f"create view lives as from {of_all_partitions(job, 'lives')}")
        _refuse_crowded_lives(con, job)
        sql.build(
            con,
            "ingest/shared_retentions",
            treaties=[treaty for treaty in treaty_terms(job.treaties) if treaty["by_life"]],
            lives_with_shares=with_shares(
                "(from lives where on_the_book)", job.treaties, published=False, whole_lives=True
            ),
        )
        for number, _ in job.partitions:
            rows = f"select * exclude (partition) from shared_retentions where partition = {number}"
            write(con, rows, job.space.partition(number) / "shared_retentions.parquet")


def _refuse_crowded_lives(con: sql.Connection, job: Job) -> None:
    """A value that very many rows have is a stand-in for "unknown", or is not a life at all."""
    crowded = con.execute(
        f"select life_id, count(*), min(partition * {STRIDE}::bigint + input_row) as place "
        f"from lives group by life_id having count(*) > {MOST_ROWS_OF_A_LIFE} "
        "and bool_or(on_the_book) order by place limit 1"
    ).fetchall()
    for life, rows, place in crowded:
        raise InputError(
            f"{_cell(job, place)}: {life[:60]!r} stands in {rows:,} rows, and one life may have "
            f"{MOST_ROWS_OF_A_LIFE:,}; empty the cells of lives that are not known, or name "
            "another column in `retention_by`"
        )


@task()
def keep_published_shares(job: Job, partition: Partition) -> None:
    """Take the rows' shares from their column `retention_shares`, as a run has published them."""
    by_life = [name for name, treaty in job.treaties.items() if treaty.retention_by]
    with job.space.connect() as con:
        attach(con, job, partition)
        con.execute(
            "create table given as select input_row, life_id as retention_shares "
            "from input.portfolio_text where life_id is not null"
        )
        share = "try((retention_shares::json::map(text, double))[$1])"
        faulty = f"select min(input_row) from given where ({share} between 0 and 1e30) is not true"
        for name in by_life:
            if (row := sql.one(con, faulty, name)) is not None:
                raise InputError(
                    f"{_cell(job, partition.number * STRIDE + row)}: has no share for the treaty "
                    f"{name}; copy the cell from a run that has this treaty"
                )
        write(
            con, "from given", job.space.partition(partition.number) / "shared_retentions.parquet"
        )


def _cell(job: Job, place: int) -> str:
    number, row = divmod(place, STRIDE)
    return f"{job.files[number][0]}, row {row}, column {job.retention_by}"
