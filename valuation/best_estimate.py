"""The best estimate's factors, the book's `cash_flows`, and the `scenarios`."""

import os
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from .. import sql
from ..actuarial.arrays import Floats, Ints
from ..actuarial.projection.assumptions import Scenario
from ..actuarial.projection.project import FACTORS, FLOWS, MonthCells, Projected, discounts, project
from ..readers.settings.best_estimate import ShockSettings
from ..store.policy_rows import policy_rows
from .expected import Group, groups
from .job import Job
from .outlook import Outlook
from .parts import of_all_parts
from .progress import detail, progress

BATCH = 384
"""Contracts projected at a time. Memory goes with that, and not with the book."""
AMOUNTS = ("total", "insured", "premium", "policies")


def read_month_cells(con: sql.Connection, query: str) -> MonthCells:
    names = [field.name for field in fields(MonthCells)]
    typed = [
        "contract_id::bigint",
        "policy_month::bigint",
        *(f"{name}::double" for name in names[2:]),
    ]
    columns = con.execute(f"select {', '.join(typed)} from ({query}) order by 1, 2").fetchnumpy()
    return MonthCells(*map(np.asarray, columns.values()))


def month_cells(con: sql.Connection, job: Job, policy_classes: str, months: str) -> MonthCells:
    """`policy_classes` and `months` are the parts' files. `con` numbers the contracts."""
    names = {
        "policy_classes": policy_classes,
        "months": months,
        **{f"has_{n}": n in job.portfolio.optional_columns for n in ("bonus", "premium")},
    }
    return read_month_cells(con, sql.query("value/month_cells", **names))


def project_book(
    con: sql.Connection,
    job: Job,
    outlook: Outlook,
    cells: MonthCells,
    factors: Path | None,
    batch: int = BATCH,
) -> float:
    """Create `cash_flows`, and write each cell's `factors`. Gives a bound on any amount."""
    import pyarrow as pa
    from pyarrow.parquet import ParquetWriter
    from threadpoolctl import threadpool_limits

    scenarios = outlook.scenarios if factors else {}
    names = [f"unit_{name}" for name in (*FACTORS, "premium_costs")]
    names += [f"{amount}_{k}" for k in range(len(scenarios)) for amount in AMOUNTS]
    schema = pa.schema(
        [("contract_id", "int32"), ("policy_month", "int32"), *((n, "double") for n in names)]
    )
    sql.build(con, "value/empty_cash_flows", None)
    largest = 0.0
    # A matrix library adds in an order that depends on its threads, so each batch gets just one.
    with (
        threadpool_limits(1, "blas"),
        ThreadPoolExecutor(job.space.compute.threads or os.cpu_count()) as pool,
        ParquetWriter(
            factors or pa.BufferOutputStream(), schema, compression="none", use_dictionary=False
        ) as file,
    ):
        for group in groups(con, job, outlook):
            flows = {name: np.zeros(12 * int(group.expected.term.max()) + 12) for name in FLOWS}

            def work(
                part: tuple[Ints, MonthCells], group: Group = group
            ) -> tuple[Ints, MonthCells, Projected]:
                index, own = part
                contracts, expected = group.contracts.take(index), group.expected.take(index)
                return (
                    group.ids[index],
                    own,
                    project(contracts, expected, own, group.basis, group.assumed, scenarios),
                )

            for ids, own, found in pool.map(work, _batches(group, cells, batch)):
                for name, flow in found.flows.items():
                    flows[name][: len(flow)] += flow
                costs = group.assumed.premium * found.factors["premiums"]
                values = [
                    *found.factors.values(),
                    costs,
                    *(s[a] for s in found.scenarios.values() for a in AMOUNTS),
                ]
                file.write_table(pa.table([ids[own.contract], own.month, *values], schema=schema))
                amounts = own.insured + own.bonus + own.premium + own.policies
                largest = max(
                    largest, float(np.max(amounts * np.abs(values[: len(FACTORS)]).sum(axis=0)))
                )
            sql.append(con, "cash_flows", _rows(group, flows))
    detail.info("%s cells of a contract and a policy month", f"{len(cells):,}")
    return largest


def project_job(job: Job, outlook: Outlook) -> None:
    space = job.space
    with progress("Projecting the best estimate"), space.results() as con:
        numbered = sql.parquet(space.work / "contracts.parquet")
        con.execute(f"create temp view numbered_contracts as from {numbered}")
        cells = month_cells(
            con,
            job,
            *(of_all_parts(job, f"{name}.parquet") for name in ("policy_classes", "months")),
        )
        largest = project_book(con, job, outlook, cells, space.work / "best_factors.parquet")
    (space.work / "largest_estimate.txt").write_text(repr(largest))


def _batches(group: Group, cells: MonthCells, size: int) -> Iterator[tuple[Ints, MonthCells]]:
    """Positions in the group, with their cells. Those with several statuses go apart."""
    several = group.contracts.has_several_statuses
    low, high = (np.searchsorted(cells.contract, group.ids, side) for side in ("left", "right"))
    for chosen in (np.flatnonzero(~several), np.flatnonzero(several)):
        for first in range(0, len(chosen), size):
            index = chosen[first : first + size]
            counts = (high - low)[index]
            rows = np.arange(counts.sum()) + np.repeat(
                low[index] - np.cumsum(counts) + counts, counts
            )
            yield (
                index,
                replace(cells.take(rows), contract=np.repeat(np.arange(len(index)), counts)),
            )


def _rows(group: Group, flows: Mapping[str, Floats]) -> dict[str, Any]:
    months = int(np.flatnonzero(flows["policies"]).max(initial=0)) + 1
    start, claim, _ = discounts(group.assumed, Scenario(), months)
    place = {"basis": group.basis_name, "product": group.product, "month": np.arange(months)}
    return (
        place
        | {n: flow[:months] for n, flow in flows.items()}
        | {"discount": start, "discount_claims": claim}
    )


def scenarios_query(job: Job, outlook: Outlook, policies: str) -> str:
    """The table `scenarios` for some rows of `policy_reserves`."""
    named = job.portfolio.optional_columns
    return sql.query(
        "value/scenarios",
        policies=policies,
        factors=sql.parquet(job.space.work / "best_factors.parquet"),
        scenarios={
            k: {"name": n, "share": repr(s.mass_lapse)}
            for k, (n, s) in enumerate(outlook.scenarios.items())
        },
        has_bonus="bonus" in named,
        has_premium="premium" in named,
        surrenders=job.surrenders,
    )


def store_outlook(con: sql.Connection, outlook: Outlook) -> None:
    """Create `curves`, and from `scenarios` any `life_shocks`."""
    curves = sorted(outlook.curves.items())
    points = [(name, *point) for name, curve in curves for point in zip(*curve, strict=True)]
    sql.load(con, "curves", sql.by_column(("curve", "maturity", "spot"), points))
    if outlook.shocks:
        sql.load(con, "life_shocks", _life_shocks(con, outlook.shocks))


def counted_rows(con: sql.Connection, where: str = "true") -> str:
    count = "coalesce(count, 1)" if "count" in con.table("policy_reserves").columns else "1"
    return f"(select {count}::double as policies_in_row, * from {policy_rows(con)} where {where})"


def _life_shocks(con: sql.Connection, shocks: ShockSettings) -> dict[str, list[Any]]:
    sums = "sum(adverse_change)::double, sum(change)::double"
    query = f"select scenario, {sums} from scenarios group by all"
    changes = {
        name: {"rises": rises, "all": whole} for name, rises, whole in con.execute(query).fetchall()
    }
    worst, amounts = [], {}
    for name, risk in shocks.risks.items():
        sizes = {s: changes.get(s, {}).get(risk.counts, 0.0) for s in risk.scenarios}
        worst.append(max(sizes, key=sizes.__getitem__))
        amounts[name] = max(sizes[worst[-1]], 0.0)
    pairs = [
        rho * amounts[a] * amounts[b]
        for a, row in shocks.correlations.items()
        for b, rho in row.items()
    ]
    total = float(np.sqrt(max(sum(x**2 for x in amounts.values()) + 2 * sum(pairs), 0)))
    return {
        "risk": [*amounts, "total"],
        "scenario": [*worst, None],
        "amount": [*amounts.values(), total],
    }
