"""Valuing each distinct contract per unit of sum insured, and forming the F-method's groups."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import accumulate, chain, islice, pairwise, starmap
from typing import NamedTuple

import numpy as np

from ... import sql
from ...actuarial.arrays import Floats
from ...actuarial.f_method.grouping import (
    Entered,
    Grouping,
    enter,
    group_book,
    on_own_hyperbolas,
    whole_curve,
)
from ...actuarial.reserves import Valuation
from ...engine.contracts import basis_ranges, count_cells, read_books, read_contracts
from ...engine.job import Job
from ...engine.lookups import load_bases
from ...engine.parquet import write_arrays
from ...engine.partitions import counting
from ...engine.progress import counter
from ...engine.runner import task
from ...studies.inputs import BasisBook
from .factors import (
    Table,
    cell_factors,
    factor_columns,
    largest_factor,
    no_factors,
    premium_factors,
    with_advances,
)

TABLES = ("premium_factors", "reserve_factors", "group_reserves", "hyperbolas", "example_curve")


class ValuedBatch(NamedTuple):
    premiums: Table
    factors: Table
    entered: Entered


@task("Valuing and grouping the distinct contracts", local=True)
def value_contracts(job: Job, wanted: Collection[str]) -> None:
    """Leave the table `factors`, and fill those of the `TABLES` that are `wanted`."""
    with job.space.results() as con:
        books = read_books(con, job)
        cells = con.execute("select largest_amount from cells").fetchnumpy()
    batches = [list(book.batches()) for book in books]
    valued = value_batch.map_batches(job, list(chain(*batches)), size=count_cells(books))
    advance = counter(sum(len(book.ids) for book in books), "contracts")

    rows: dict[str, list[Table]] = defaultdict(list)
    for book, of_book in zip(books, batches, strict=True):
        first_group = 1 + sum(len(groups["group_id"]) for groups in rows["group_reserves"])
        by_batch = list(islice(valued, len(of_book)))
        for table, columns in _tables(job, book, by_batch, wanted, first_group):
            rows[table].append(columns)
        advance(len(book.ids))

    _leave_factors(job, rows.pop("factors", []), np.asarray(cells["largest_amount"]))
    if stored := {table: rows[table] for table in TABLES if table in wanted}:
        _store(job, stored)


@task()
def value_batch(job: Job, batch: BasisBook) -> ValuedBatch:
    """Value some contracts, and find the hyperbolas of their cells."""
    book, valuation = batch.book, Valuation(batch.book.contracts, batch.basis)
    premiums = premium_factors(batch, valuation, job)
    factors = cell_factors(book.cells, valuation, premiums, job)
    entered = enter(book, valuation, job.f_method, job.f_method.accuracy)
    return ValuedBatch({"contract_id": batch.ids} | premiums, _cell_keys(batch) | factors, entered)


def _tables(
    job: Job,
    book: BasisBook,
    by_batch: Sequence[ValuedBatch],
    wanted: Collection[str],
    first_group: int,
) -> Iterator[tuple[str, Table]]:
    """One book's rows of each table."""
    entered, keys = [batch.entered for batch in by_batch], _cell_keys(book)
    if "group_reserves" in wanted:
        grouping = group_book(book.book, book.basis, job.f_method, entered)
        entries = grouping.entries
        labels = {"basis": book.name, "mode": job.f_method.mode}
        yield "group_reserves", labels | _groups(grouping, first_group)
    else:
        entries = Entered.join(entered).entries
    if "hyperbolas" in wanted:
        columns = vars(entries) | {"approximate": entries.approximate}
        del columns["cell"]
        place = {name: column[entries.cell] for name, column in keys.items()}
        yield "hyperbolas", place | columns | {"group_id": first_group + grouping.group}

    start, end = on_own_hyperbolas(entries, keys["policy_year"])
    edges = accumulate((len(batch.entered.due) for batch in by_batch), initial=0)
    published, slices = [*keys, *factor_columns(job)], starmap(slice, pairwise(edges))
    for (premiums, factors, _), cells in zip(by_batch, slices, strict=True):
        on_hyperbolas = {"f_start": start[cells], "f_end": end[cells]}
        yield "premium_factors", premiums
        yield "reserve_factors", {name: factors[name] for name in published}
        yield "factors", with_advances(factors | on_hyperbolas, job)


def _cell_keys(book: BasisBook) -> Table:
    return {name: column.astype(np.int32) for name, column in book.cell_keys.items()}


def _groups(grouping: Grouping, first: int) -> Table:
    estimate, lower, upper = grouping.interval
    return {
        "group_id": first + np.arange(len(grouping.sums)),
        **vars(grouping.sums),
        "policies": grouping.policies,
        "policies_exact": grouping.policies_exact,
        "payments_due": grouping.payments_due,
        "rounding": grouping.rounding,
        "reserve_f": estimate,
        "reserve_f_lower": lower,
        "reserve_f_upper": upper,
        "reserve_exact": grouping.exact,
        "gh_spread": grouping.sums.gh_spread,
    }


def _leave_factors(job: Job, by_batch: Sequence[Table], largest_amount: Floats) -> None:
    """With nothing in force, the policies' query still needs the columns."""
    parts, first = [], 0
    for factors in by_batch or [no_factors(job)]:
        amounts = largest_amount[first:][: len(factors["policy_year"])]
        parts.append(factors | {"largest_result": 4 * amounts * largest_factor(factors)})
        first += len(amounts)
    write_arrays(job.space.work_table("factors"), *parts)


def _store(job: Job, rows: dict[str, list[Table]]) -> None:
    with job.space.results() as con:
        sql.build(
            con,
            "value/empty_tables",
            None,
            kinds=job.reserve_kinds,
            factors=factor_columns(job),
            per_policy=job.per_policy,
            **counting(con, "cells"),
        )
        if "example_curve" in rows:
            rows["example_curve"] = list(_example_curve(con, job))
        for table, parts in rows.items():  # at once, since small appends are written twice
            sql.append(con, table, *parts)
            parts.clear()


def _example_curve(con: sql.Connection, job: Job) -> Iterator[Table]:
    load_bases(con, job)
    for contract_id, _ in con.execute(sql.query("value/example")).fetchall():
        chosen = f"contract_id = {contract_id}"
        contract, (on,) = read_contracts(con, job, chosen), basis_ranges(con, job, chosen)
        curve = whole_curve(Valuation(contract, on.basis), job.f_method)
        yield {"contract_id": np.full_like(curve.anniversary, contract_id), **curve._asdict()}
