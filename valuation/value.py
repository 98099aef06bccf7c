"""The value stage: factors for each distinct contract, then every policy by one join."""

from collections import defaultdict
from contextlib import nullcontext

import numpy as np

from .. import sql
from ..actuarial.f_method.grouping import Grouping, group_book, whole_curve
from ..actuarial.reserves import Valuation
from ..readers.portfolio.columns import MAX_AMOUNT
from ..store.layout import flushing
from ..studies.inputs import BasisBook
from .best_estimate import project_job
from .books import read_books, read_contracts
from .factors import Rows, add_factors, factor_columns
from .job import Job
from .lookups import load_bases
from .parts import (
    counting,
    keep_order_if_small,
    labels,
    of_all_parts,
    on_parts,
    open_part,
    shared_terms,
    statuses,
    view_shapes,
    write,
)
from .pieces import piece
from .progress import detail, progress
from .runner import DIRECT, Runner


def value(job: Job, runner: Runner = DIRECT) -> None:
    """Build the exact reserves, the groups and `policy_reserves`."""
    runner.anywhere("value contracts", _value_contracts, job)
    if job.outlook:
        runner.anywhere("project cash flows", project_job, job, job.outlook)
    with progress("Writing each policy's reserves"):
        on_parts(runner, "value part", _value_part, job)
        if job.space.policies_in_database and len(labels(job)) > 1:
            runner.anywhere("merge parts", _merge, job)


def _value_contracts(job: Job) -> None:
    with job.space.results() as con:
        sql.build(
            con,
            "value/empty_tables",
            None,
            kinds=job.reserve_kinds,
            factors=factor_columns(job),
            **counting(con, "cells"),
        )
        load_bases(con, job)
        books = read_books(con, job)
        contracts = sum(len(line.book.contracts) for line in books)
        with progress(f"Valuing and grouping {contracts:,} distinct contracts"):
            rows: Rows = defaultdict(list)
            for line in books:
                valued = add_factors(rows, line, job)
                _add_groups(
                    rows, line, group_book(line.book, line.basis, job.f_method, valued), job
                )
            for table in list(rows):  # at once, since small appends are written twice
                sql.append(con, table, *rows.pop(table))
        for contract_id, basis in con.execute(sql.query("value/example")).fetchall():
            example = Valuation(
                read_contracts(con, job, f"contract_id = {contract_id}"), job.bases[basis]
            )
            curve = whole_curve(example, job.f_method)
            ids = np.full_like(curve.anniversary, contract_id)
            sql.append(con, "example_curve", {"contract_id": ids, **curve._asdict()})
        write(con, sql.query("value/factors"), job.space.work / "factors.parquet")


def _merge(job: Job) -> None:
    with flushing(job.space.database), job.space.results() as con:
        parts = of_all_parts(job, "reserves.parquet")
        con.execute(f"create or replace table policy_reserves as from {parts}")


def _add_groups(rows: Rows, line: BasisBook, grouping: Grouping, job: Job) -> None:
    first = 1 + sum(len(groups["group_id"]) for groups in rows["group_reserves"])
    estimate, lower, upper = grouping.interval
    groups = {
        "group_id": first + np.arange(len(grouping.sums)),
        "basis": line.name,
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
    cells, entries = line.book.cells, dict(vars(grouping.entries))
    cell = entries.pop("cell")
    hyperbolas = {
        "contract_id": line.first_contract_id + cells.contract[cell],
        "policy_year": cells.policy_year[cell],
        "group_id": first + grouping.group,
        "approximate": grouping.entries.approximate,
    }
    rows["hyperbolas"].append(hyperbolas | entries)


def _value_part(job: Job, number: int) -> None:
    space, booking = job.space, job.booking
    straight = space.policies_in_database and len(labels(job)) == 1  # with no parts to merge
    with (
        flushing(space.database) if straight else nullcontext(),
        open_part(job, number) as (con, names),
    ):
        factors = sql.parquet(space.work / "factors.parquet")
        view_shapes(con, space.part(number) / "policy_classes.parquet", names["keys"])
        sql.build(
            con,
            "value/class_factors",
            "view",
            contracts=sql.parquet(space.work / "contracts.parquet"),
            factors=factors,
            keys=names["keys"],
            statuses=statuses(job),
            bases=job.bases,
        )
        largest = sql.one(con, f"select coalesce(max(largest_result), 0) from {factors}")
        if job.outlook:
            best = sql.parquet(space.work / "best_factors.parquet")
            con.execute(
                f"create view best_factors as "
                f"select contract_id, policy_month, columns('^unit_') from {best}"
            )
            largest = max(largest, float((space.work / "largest_estimate.txt").read_text()))
        query = sql.query(
            "value/policy_reserves",
            **names,
            terms=shared_terms(job),
            expenses=job.expenses,
            surrenders=job.surrenders,
            survivals=any(product.survival for product in job.products.values()),
            gross="gross" if job.expenses else "net",
            surrendered="cash" if job.priced else "zillmer" if job.expenses else "net",
            bonus_surrendered="cash_bonus" if job.priced else "bonus",
            booked=booking.column,
            floor={"none": "chosen", "zero": "0"}.get(booking.floor, booking.floor),
            ordered=keep_order_if_small(con, names["rows"]),
            # Up to 18 digits a decimal is one machine word, and several times faster.
            money=f"decimal({18 if largest < MAX_AMOUNT else 28}, 6)",
        )
        if straight:
            con.execute(f"attach {sql.literal(space.database)} as results")
            rows = sql.one(con, f"create or replace table results.policy_reserves as {query}")
            con.execute("checkpoint results")
        else:
            draft, published = (
                space.part(number) / "reserves.parquet",
                not space.policies_in_database,
            )
            rows = write(con, query, draft, "quick" if published else "scratch")
            if published:
                piece(job, number).parent.mkdir(exist_ok=True)
                draft.replace(piece(job, number))
    detail.info("%s rows of %s are valued", f"{rows:,}", names["label"])
