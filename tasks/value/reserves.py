"""Valuing each distinct contract per unit of sum insured, and then every policy by one join."""

from collections import defaultdict
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ... import sql
from ...actuarial.f_method.grouping import Grouping, group_book, whole_curve
from ...actuarial.reserves import Valuation
from ...engine.contracts import basis_ranges, read_books, read_contracts
from ...engine.job import Job, Partition
from ...engine.lookups import load_bases
from ...engine.parquet import keep_order_if_small, write
from ...engine.partial_sums import published_file
from ...engine.partitions import (
    counting,
    of_all_partitions,
    open_partition,
    view_classes,
)
from ...engine.progress import counter, detail
from ...engine.runner import task
from ...readers.portfolio.columns import MAX_AMOUNT
from ...studies.inputs import BasisBook
from .factors import RowsByTable, add_factors, curves, factor_columns, shifted_lines
from .policy_steps import policy_reserves_query


@task("Valuing and grouping the distinct contracts")
def value_contracts(job: Job) -> None:
    """Create the contracts' factors and the F-method's groups, and leave the table `factors`."""
    with threadpool_limits(1, "blas"), job.space.results() as con:
        sql.build(
            con,
            "value/empty_tables",
            None,
            kinds=job.reserve_kinds,
            factors=factor_columns(job),
            per_policy=job.per_policy,
            **counting(con, "cells"),
        )
        load_bases(con, job)
        rows: RowsByTable = defaultdict(list)
        advance = counter(sql.one(con, "select count(*) from contracts"), "contracts")
        for book in read_books(con, job):
            valued = add_factors(rows, book, job, advance)
            _add_groups(rows, book, group_book(book.book, book.basis, job.f_method, valued), job)
        for table in list(rows):  # at once, since small appends are written twice
            sql.append(con, table, *rows.pop(table))
        _add_example_curve(con, job)
        lines = {"curves": curves(job), "shifted": shifted_lines(job)}
        query = sql.query("value/factors", in_months=job.in_months, **lines)
        write(con, query, job.space.work_table("factors"))


def _add_example_curve(con: sql.Connection, job: Job) -> None:
    for contract_id, _ in con.execute(sql.query("value/example")).fetchall():
        chosen = f"contract_id = {contract_id}"
        contract, (on,) = read_contracts(con, job, chosen), basis_ranges(con, job, chosen)
        curve = whole_curve(Valuation(contract, on.basis), job.f_method)
        ids = np.full_like(curve.anniversary, contract_id)
        sql.append(con, "example_curve", {"contract_id": ids, **curve._asdict()})


def _add_groups(rows: RowsByTable, book: BasisBook, grouping: Grouping, job: Job) -> None:
    first = 1 + sum(len(groups["group_id"]) for groups in rows["group_reserves"])
    estimate, lower, upper = grouping.interval
    groups = {
        "group_id": first + np.arange(len(grouping.sums)),
        "basis": book.name,
        "mode": job.f_method.mode,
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
    rows["group_reserves"].append(groups)
    cells, entries = book.book.cells, dict(vars(grouping.entries))
    cell = entries.pop("cell")
    hyperbolas = {
        "contract_id": book.first_contract_id + cells.contract[cell],
        "policy_year": cells.policy_year[cell],
        "group_id": first + grouping.group,
        "approximate": grouping.entries.approximate,
    }
    rows["hyperbolas"].append(hyperbolas | entries)


@task("Writing each policy's reserves")
def value_partition(job: Job, partition: Partition) -> None:
    """Join a partition's policies to their factors, which gives its rows of `policy_reserves`."""
    space, folder = job.space, job.space.partition(partition.number)
    with open_partition(job, partition) as (con, names):
        view_classes(con, folder / "policy_classes.parquet", names["keys"])
        query = _policy_reserves(con, job, names)
        if not space.policies_in_database:
            rows = write(con, query, folder / "policy_reserves.parquet", "quick")
            published_file(job, partition).parent.mkdir(exist_ok=True)
            (folder / "policy_reserves.parquet").replace(published_file(job, partition))
        elif len(job.partitions) > 1:
            rows = write(con, query, folder / "policy_reserves.parquet")
        else:
            con.execute(f"attach {sql.literal(space.database)} as results")
            rows = sql.one(con, f"create or replace table results.policy_reserves as {query}")
            con.execute("checkpoint results")
    detail.info("%s rows of %s are valued", f"{rows:,}", partition)


def _policy_reserves(con: sql.Connection, job: Job, names: dict[str, Any]) -> str:
    """The query for an open partition. This creates the views that it needs."""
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
    ordered = keep_order_if_small(con, names["rows"])
    return policy_reserves_query(job, names | {"money": money, "ordered": ordered})


@task()
def merge_partitions(job: Job) -> None:
    """Create `policy_reserves` in the database from the partitions' rows."""
    with job.space.results() as con:
        rows = of_all_partitions(job, "policy_reserves")
        con.execute(f"create or replace table policy_reserves as from {rows}")
