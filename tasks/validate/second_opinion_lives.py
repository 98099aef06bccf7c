"""The other rows of the sample's lives, without which the second opinion cannot share a retention.

They are looked up in the portfolio as it was read, and not in what the valuation made of it.
"""

import json
from collections import defaultdict
from collections.abc import Collection, Iterator

from ... import sql
from ...engine.job import Job, Partition
from ...engine.partitions import attach
from ...engine.runner import task
from ...readers.portfolio.staged import STRIDE
from ...readers.settings.balance_sheet import RETENTION_SHARES
from ...second_opinion.lives import retention_shares
from ...second_opinion.row import Insured, insured
from .sample import Sample
from .second_opinion import Brief, by_partition, input_rows

Place = tuple[str, int]
"""A file and an input row."""


@task("Adding up the sample's lives again")
def add_up_sampled_lives(job: Job, brief: Brief, sample: Sample) -> Brief:
    """Give the brief with the second opinion's own shares of each sampled life's retentions."""
    named: dict[Place, str] = {}
    for partition, rows in by_partition(job, sample):
        files = {label: k for k, label in enumerate(partition.reading.files)}
        numbers = [files[label] * STRIDE + row for label, row in rows]
        lives = _lives(job, partition, "input_row", numbers)
        named |= {place: life for place, life, _ in _on_the_book(job, brief, partition, lives)}
    if job.retention_by == RETENTION_SHARES:
        return brief._replace(retention_shares={row: json.loads(x) for row, x in named.items()})

    by_life = defaultdict[str, dict[Place, Insured]](dict)
    for partition in job.partitions if named else ():
        lives = _lives(job, partition, "life_id", list(named.values()))
        for place, life, row in _on_the_book(job, brief, partition, lives):
            by_life[life][place] = row
    shares: dict[Place, dict[str, float]] = {}
    for of_life in by_life.values():
        shares |= zip(of_life, retention_shares([*of_life.values()], brief.settings), strict=True)
    return brief._replace(retention_shares={row: shares[row] for row in named})


def _lives(
    job: Job, partition: Partition, column: str, values: Collection[int | str]
) -> dict[int, str]:
    """The life of each of a partition's rows that has one, and one of these values in a column."""
    with job.space.connect() as con:
        attach(con, job, partition)
        sql.load(con, "wanted", {column: values})
        query = (
            "select input_row, life_id from input.portfolio_text "
            f"where life_id is not null and {column} in (from wanted)"
        )
        return dict(con.execute(query).fetchall())


def _on_the_book(
    job: Job, brief: Brief, partition: Partition, lives: dict[int, str]
) -> Iterator[tuple[Place, str, Insured]]:
    """Those of the rows that the second opinion finds on the book, each with its life."""
    if not lives:
        return
    labels, folder = list(partition.reading.files), job.space.work_folder("sampled_lives")
    for number, _, filtered, _, values in input_rows(job, partition, list(lives), folder, {}):
        if row := insured(values, filtered, brief.settings, brief.tables):
            yield (labels[number // STRIDE], number % STRIDE), lives[number], row
