"""The value stage: factors for each distinct contract, then every policy by one join."""

from typing import Any

import numpy as np

from .. import sql
from ..actuarial.f_method.grouping import Grouping, group_book
from ..actuarial.reserves import Valuation
from ..actuarial.run_off import run_off
from ..readers.errors import InputError
from ..readers.portfolio.columns import MAX_AMOUNT
from ..studies.inputs import BasisBook
from .books import batches, read_books
from .job import Job, Spread, one_by_one
from .parts import keep_order_if_small, open_part, read_parquet, write
from .progress import step


def value(job: Job, spread: Spread = one_by_one) -> None:
    """Build the exact reserves, the groups, the run-off and `policy_reserves`."""
    with job.results() as con:
        sql.build(con, "value/empty_tables", None, kinds=job.reserve_kinds)
        books = read_books(con, job)
        contracts = sum(len(line.book.contracts) for line in books)
        with step(f"Valuing and grouping {contracts:,} distinct contracts"):
            for line in books:
                _store_factors(con, line, job.reserve_kinds)
                _store_groups(con, line, group_book(line.book, line.basis, job.f_method), job)
                flows = run_off(line.book, line.basis)
                years = np.arange(1, len(flows.reserve) + 1)
                sql.append(con, "run_off", {"basis": line.name, "year": years, **flows._asdict()})
        write(con, sql.query("value/factors"), job.work / "factors.parquet")
    with step("Writing each policy's reserves"):
        list(spread(_value_part, job))
        if not _writes_in_place(job):
            parts = read_parquet(*job.part_files("reserves.parquet"))
            with job.results() as con:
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
    return len(job.parts) == 1 and not job.compute.dask_scheduler


def _value_part(job: Job, number: int) -> None:
    with open_part(job, number) as (con, switches):
        factors = read_parquet(job.work / "factors.parquet")
        sql.build(
            con,
            "value/shape_factors",
            shapes=read_parquet(job.part(number) / "shapes.parquet"),
            contracts=read_parquet(job.work / "contracts.parquet"),
            factors=factors,
            keys=switches["keys"],
            types=sql.types(con, "policies"),
            bases=job.bases,
        )
        largest = sql.one(con, f"select coalesce(max(largest_result), 0) from {factors}")
        ordered = keep_order_if_small(con, switches["rows"])
        query = sql.query(
            "value/policy_reserves",
            **switches,
            kinds=job.reserve_kinds,
            surrenders=job.surrenders,
            booking=job.booking,
            ordered=ordered,
            # Up to 18 digits a decimal is one machine word, and several times faster.
            amount_type=f"decimal({18 if largest < MAX_AMOUNT else 28}, 6)",
        )
        if _writes_in_place(job):
            con.execute(f"attach {sql.literal(job.run / 'results.duckdb')} as results")
            con.execute(f"create or replace table results.policy_reserves as {query}")
        else:
            write(con, query, job.part(number) / "reserves.parquet")
