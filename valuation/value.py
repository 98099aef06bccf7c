"""The value stage: factors for each distinct contract, then every policy by one join."""

from functools import partial
from typing import Any

import numpy as np

from .. import sql
from ..actuarial.f_method.grouping import Grouping, group_book, whole_curve
from ..actuarial.reserves import Valuation
from ..readers.errors import InputError
from ..readers.portfolio.columns import MAX_AMOUNT
from ..studies.inputs import BasisBook
from .books import batches, read_books, read_contracts
from .cluster import on_parts
from .job import Job
from .parts import counting, keep_order_if_small, of_all_parts, open_part, statuses, write
from .progress import detail, progress
from .runner import DIRECT, Runner


def value(job: Job, runner: Runner = DIRECT) -> None:
    """Build the exact reserves, the groups and `policy_reserves`."""
    runner.step("value contracts", partial(_value_contracts, job))
    with progress("Writing each policy's reserves"):
        on_parts(runner, "value part", _value_part, job)
        if not _writes_in_place(job):
            runner.step("merge parts", partial(_merge, job))


def _value_contracts(job: Job) -> None:
    with job.space.results() as con:
        sql.build(
            con, "value/empty_tables", None, kinds=job.reserve_kinds, **counting(con, "cells")
        )
        books = read_books(con, job)
        contracts = sum(len(line.book.contracts) for line in books)
        with progress(f"Valuing and grouping {contracts:,} distinct contracts"):
            for line in books:
                _store_factors(con, line, job.reserve_kinds)
                _store_groups(con, line, group_book(line.book, line.basis, job.f_method), job)
        for contract_id, basis in con.execute(sql.query("value/example")).fetchall():
            example = Valuation(
                read_contracts(con, f"contract_id = {contract_id}"), job.bases[basis]
            )
            curve = whole_curve(example, job.f_method)
            ids = np.full_like(curve.anniversary, contract_id)
            sql.append(con, "example_curve", {"contract_id": ids, **curve._asdict()})
        write(con, sql.query("value/factors"), job.space.work / "factors.parquet")


def _merge(job: Job) -> None:
    with job.space.results() as con:
        parts = of_all_parts(job, "reserves.parquet")
        con.execute(f"create or replace table policy_reserves as from {parts}")


def _store_factors(con: sql.Connection, line: BasisBook, kinds: list[str]) -> None:
    """Add one basis's rows to `premium_factors` and `reserve_factors`."""
    premiums, reserves = [], []
    for batch, ids in batches(line):
        cells, valuation = batch.cells, Valuation(batch.contracts, line.basis)
        if np.isnan(valuation.gross_premium).any():
            raise InputError(
                f"bases.{line.name}.expenses: on the longest premium terms, alpha and beta use up "
                "any premium; lower them, or set max_alpha_term"
            )
        premium: dict[str, Any] = {"contract_id": ids}
        reserve: dict[str, Any] = {
            "contract_id": ids[cells.contract],
            "policy_year": cells.policy_year,
            "annuity": cells.start(valuation.annuity),
            "cost": cells.start(valuation.cost),
            "paid_up_price_start": cells.start(price := valuation.paid_up_price),
            "paid_up_price_end": cells.end(price),
        }
        for kind in kinds:
            curve, due = getattr(valuation, kind)
            reserve[f"{kind}_start"], reserve[f"{kind}_end"] = cells.start(curve), cells.end(curve)
            reserve[f"{kind}_due"] = cells.start(due)
            premium[f"{kind}_premium"] = due[0].copy()
            if kind == "fpt":
                premium["fpt_renewal_premium"] = due[1].copy()
            elif kind == "gross":  # `due` is what is left after beta
                premium["gross_premium"] = valuation.gross_premium
        premiums.append(premium)
        reserves.append(reserve)
    sql.append(con, "premium_factors", *premiums)
    sql.append(con, "reserve_factors", *reserves)


def _store_groups(con: sql.Connection, line: BasisBook, grouping: Grouping, job: Job) -> None:
    first = sql.one(con, "select count(*) + 1 from group_reserves")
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
    sql.append(con, "group_reserves", groups)
    cells, entries = line.book.cells, dict(vars(grouping.entries))
    cell = entries.pop("cell")
    hyperbolas = {
        "contract_id": line.first_contract_id + cells.contract[cell],
        "policy_year": cells.policy_year[cell],
        "group_id": first + grouping.group,
        "approximate": grouping.entries.approximate,
    }
    sql.append(con, "hyperbolas", hyperbolas | entries)


def _writes_in_place(job: Job) -> bool:
    """A lone local part can skip the copy that merges parts."""
    return len(job.parts) == 1 and not job.space.compute.dask_scheduler


def _value_part(job: Job, number: int) -> None:
    space, booking = job.space, job.booking
    with open_part(job, number) as (con, names):
        factors, types = sql.parquet(space.work / "factors.parquet"), sql.types(con, "policies")
        sql.build(
            con,
            "value/shape_factors",
            shapes=sql.parquet(space.part(number) / "shapes.parquet"),
            contracts=sql.parquet(space.work / "contracts.parquet"),
            factors=factors,
            keys={key: types[key] for key in names["keys"]},
            statuses=statuses(job),
            bases=job.bases,
        )
        largest = sql.one(con, f"select coalesce(max(largest_result), 0) from {factors}")
        query = sql.query(
            "value/policy_reserves",
            **names,
            labels=[names["label"]],
            expenses=job.expenses,
            surrenders=job.surrenders,
            surrendered="zillmer" if job.expenses else "net",
            booked=booking.column,
            floor={"none": booking.column, "zero": "0"}.get(booking.floor, booking.floor),
            ordered=keep_order_if_small(con, names["rows"]),
            # Up to 18 digits a decimal is one machine word, and several times faster.
            money=f"decimal({18 if largest < MAX_AMOUNT else 28}, 6)",
        )
        if _writes_in_place(job):
            con.execute(f"attach {sql.literal(space.database)} as results")
            rows = sql.one(con, f"create or replace table results.policy_reserves as {query}")
        else:
            rows = write(con, query, space.part(number) / "reserves.parquet")
    detail.info("%s rows of %s are valued", f"{rows:,}", names["label"])
