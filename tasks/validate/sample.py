"""Choosing the rows that get a second opinion. The same book always gives the same sample.

First come a row of every kind that the book has, then its largest policies, then rows at random.
"""

import random
from itertools import accumulate, cycle, islice
from math import ceil
from typing import NamedTuple

import numpy as np

from ... import sql
from ...engine.job import Job, Partition
from ...engine.parquet import write
from ...engine.partial_sums import open_published, summed_apart
from ...engine.partitions import CONTRACT_COLUMNS, of_all_partitions
from ...engine.runner import task
from ...readers.errors import InputError
from ...readers.portfolio.staged import STRIDE
from ...readers.settings.results import LARGEST_SAMPLE
from ...store.columns import policy_columns, policy_rows

Sample = list[tuple[str, int]]
"""Files and input rows, in the portfolio's order."""
ScenariosByRow = dict[tuple[str, int], list[str]]


class Future(NamedTuple):
    """The years in which a policy is valued again from scratch, and the shocks that it meets."""

    years: tuple[int, ...]
    shocks: tuple[str, ...]


FuturesByRow = dict[tuple[str, int], Future]

FEW_SCENARIOS = 2
FUTURE_YEARS = (0, 3, 12), (1, 6, 20), (2, 9, 30), (1, 4, 15)
LARGEST = 0.05
"""The share of a sample for the largest sums insured, and again for the largest reserves."""
ENDS = ("term", "premium_term", "deferral", "coalesce(deferral, 0) + guarantee")
"""The times from issue at which something ends, which may be within a policy year."""
KINDS_OF_ROW = {
    "count": ["count <> 1", "count % 1 <> 0"],
    "issue_date": ["issue_date is null", "day(issue_date) > 28 and month(issue_date) = 2"],
    "birth_date": ["birth_date is not null"],
    "birth_date_2": ["birth_date_2 is not null"],
    "birth_date_3": ["birth_date_3 is not null"],
    "reserve_bonus": ["reserve_bonus <> 0"],
    "premium_gap": ["premium_gap <> 0", "premium_gap is null", "premium = 0"],
    "floor_addition": ["floor_addition > 0"],
    "reserve_interest": ["reserve_interest > 0", "reserve_interest > 0 and floor_addition > 0"],
}
"""What policy classes do not tell apart, by the column that it needs."""
EACH_VALUE_OF = {
    "rider": "rider, product",
    "currency": "currency",
    "treaties": "treaties, product, ceded_share > 0",
    "retention_shares": "treaties, retention_shares is null, ceded_share > 0",
    "reserve_interest": "reserve_interest > 0, product",
}
"""Likewise, where the sample is to have a row of each combination of some values."""


@task()
def shortlist_partition(job: Job, size: int | str, partition: Partition) -> None:
    """Leave the rows and the policy classes that would be chosen of this partition alone.

    The book's first row of each kind, and its largest, are all on those shortlists.
    """
    folder = job.space.partition(partition.number)
    classes, files = sql.parquet(folder / "policy_classes.parquet"), job.file_numbers
    with open_published(job, partition) as con:
        rows = _remarkable(con, job, classes, size if isinstance(size, int) else 0)
        write(con, f"from policy_reserves where {among(con, rows)}", folder / "short_rows.parquet")
        places = [files[label] * STRIDE + row for label, row in rows]
        sql.load(con, "places", {"first_place": np.array(places, np.int64)})
        query = f"from {classes} semi join places using (first_place)"
        write(con, query, folder / "short_classes.parquet")


@task()
def choose_sample(job: Job, size: int | str) -> Sample:
    """Choose the rows that get a second opinion."""
    with job.space.results(read_only=True) as con:
        return _choose(con, job, size)


@task()
def choose_scenarios(job: Job, size: int | str, sample: Sample) -> ScenariosByRow | None:
    """Deal the scenarios out to each product's sampled policies, in turn.

    A policy gets a few, or more if its product would otherwise miss one. None means that every
    policy gets them all.
    """
    names = list(job.best_estimate.scenarios) if job.best_estimate else []
    if size == "all" or len(names) <= FEW_SCENARIOS:
        return None
    dealt: ScenariosByRow = {}
    for rows in _by_product(job, sample):
        each, turn = max(FEW_SCENARIOS, ceil(len(names) / len(rows))), cycle(names)
        dealt |= {row: list(islice(turn, each)) for row in rows}
    return dealt or None


@task()
def choose_futures(job: Job, sample: Sample) -> FuturesByRow:
    """Likewise deal out the future years, and the shocks of the risk margin."""
    if not (job.best_estimate and job.forecasts):
        return {}
    shocks, dealt = tuple(job.best_estimate.future_shocks), FuturesByRow()
    for rows in _by_product(job, sample):
        turns = FUTURE_YEARS[: len(rows)]
        futures = (Future(years, shocks[k :: len(turns)]) for k, years in enumerate(turns))
        dealt |= zip(rows, cycle(futures))
    return dealt


def _by_product(job: Job, sample: Sample) -> list[Sample]:
    """The sampled policies that are in force."""
    with job.space.results(read_only=True) as con:
        by_product = con.execute(
            "select list((input_file::text, input_row) order by input_file, input_row) "
            f"from policy_reserves where status = 'in_force' and {among(con, sample)} "
            "group by product order by product"
        ).fetchall()
    return [rows for (rows,) in by_product]


def _choose(con: sql.Connection, job: Job, size: int | str) -> Sample:
    files = con.execute("from portfolio_files").fetchall()
    total = sum(rows for _, rows in files)
    if size == "all" and total > LARGEST_SAMPLE:
        raise InputError(
            f'checks.sample: "all" is for up to {LARGEST_SAMPLE:,} rows, and the portfolio has '
            f"{total:,}; give a number"
        )
    if isinstance(size, str) or total <= size:
        chosen = _rows(con, "true", total)
    else:
        drawn, classes = _at_random(con, files, 2 * size), "policy_classes"
        if summed_apart(job):
            shortlists, classes = of_all_partitions(job, "short_rows"), "short_classes"
            con.execute(f"create or replace temp view policy_reserves as from {shortlists}")
        chosen = _remarkable(con, job, of_all_partitions(job, classes), size)
        known = set(chosen)
        others = [row for row in drawn if row not in known]
        chosen += others[: max(0, size - len(chosen))]
    places = job.file_numbers
    return sorted(chosen, key=lambda row: (places[row[0]], row[1]))


def _remarkable(con: sql.Connection, job: Job, policy_classes: str, size: int) -> Sample:
    chosen = _of_every_kind(con, job, policy_classes)
    for order in ("sum_insured", "abs(reserve_exact)"):
        chosen += _rows(con, "status = 'in_force'", round(LARGEST * size), f"{order} desc, ")
    return list(dict.fromkeys(chosen))


def among(con: sql.Connection, rows: Sample) -> str:
    """A condition for these rows of `policy_reserves`."""
    if not rows:
        return "false"
    sql.load(con, "wanted_rows", sql.by_column(("file", "row"), rows), "temp table")
    return (
        "input_row in (select row from wanted_rows) "
        "and (input_file::text, input_row) in (select (file, row) from wanted_rows)"
    )


def _rows(con: sql.Connection, where: str, most: int, first: str = "") -> list[tuple[str, int]]:
    return con.execute(
        f"select input_file, input_row from policy_reserves where {where} "
        f"order by {first}input_row, input_file limit {most}"
    ).fetchall()


def _of_every_kind(con: sql.Connection, job: Job, policy_classes: str) -> Sample:
    given = sql.types(con, f"from {policy_classes}")
    absent = [name for name in CONTRACT_COLUMNS if name not in given]
    loads = [(basis.priced_on or basis).expenses for basis in job.bases.values()]
    query = sql.query(
        "second_opinion/kinds",
        policy_classes=policy_classes,
        absent=absent,
        stride=STRIDE,
        in_months=job.in_months,
        ends=ENDS,
        loaded_by_frequency=any(of_basis and of_basis.frequency_loading for of_basis in loads),
    )
    kinds = con.execute(query).fetchall()
    chosen = [(job.files[number][0], row) for number, row in kinds]
    columns = policy_columns(con).ours
    for column, conditions in KINDS_OF_ROW.items():
        for condition in conditions if column in columns else ():
            chosen += _rows(con, f"status = 'in_force' and {condition}", 1)
    for kind in (kind for column, kind in EACH_VALUE_OF.items() if column in columns):
        chosen += con.execute(
            "select unnest(min((input_file::text, input_row))) from policy_reserves "
            f"where status in ('in_force', 'given') group by status, {kind} order by all"
        ).fetchall()
    if "exit_date" in columns:  # the exits on either side of the valuation date
        chosen += _rows(con, "status = 'ended'", 1, "exit_date desc, ")
        chosen += _rows(con, "status in ('in_force', 'given')", 1, "exit_date, ")
        if "given_reserve" in columns:
            chosen += _rows(con, "status = 'ended' and given_reserve <> 0", 1)
    if job.surrenders:
        chosen += con.execute(
            sql.query(
                "second_opinion/last_instalments",
                policies=policy_rows(con),
                in_months=job.in_months,
            )
        ).fetchall()
    return chosen


def _at_random(
    con: sql.Connection, files: list[tuple[str, int]], most: int
) -> list[tuple[str, int]]:
    """Rows by their numbers, of which a few may be a header's or an empty line's."""
    rng, weights = random.Random(0), list(accumulate(rows for _, rows in files))
    if weights[-1] <= 10 * most:
        every = _rows(con, "true", weights[-1])
        return sorted(every, key=lambda _: rng.random())
    drawn = rng.choices(files, cum_weights=weights, k=most)
    rows = list(dict.fromkeys((label, 1 + int(rng.random() * (size + 1))) for label, size in drawn))
    existing = set(_rows(con, among(con, rows), most))
    return [row for row in rows if row in existing]
