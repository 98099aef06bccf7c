"""The projection: the best estimate's factors for each cell, and the book's `cash_flows`."""

import os
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ... import sql
from ...actuarial.arrays import Floats, Ints
from ...actuarial.batches import batches
from ...actuarial.projection.assumptions import Outlook, Scenario
from ...actuarial.projection.project import AMOUNTS, FACTORS, FLOWS, MonthCells, project
from ...engine.assumptions import BestEstimateAssumptions
from ...engine.job import OPTIONAL_AMOUNTS, Job
from ...engine.progress import counter, detail
from ...engine.runner import task
from .projection_groups import ProjectionGroup, projection_groups

BATCH = 1024
"""Contracts projected at a time. Memory goes with that, and not with the book."""


@task("Projecting the best estimate")
def project_cash_flows(job: Job, assumptions: BestEstimateAssumptions) -> None:
    """Create `cash_flows`, and leave the table `best_estimate_factors`."""
    space = job.space
    with space.results() as con:
        numbered = sql.parquet(space.work_table("numbered_contracts"))
        con.execute(f"create temp view numbered_contracts as from {numbered}")
        cells = month_cells(con, job, [space.partition(number) for number, _ in job.partitions])
        project_book(con, job, assumptions, cells, space.work_table("best_estimate_factors"))


def month_cells(con: sql.Connection, job: Job, folders: Sequence[Path]) -> MonthCells:
    """From the `policy_classes` and `months` in some folders. `con` numbers the contracts."""
    query = sql.query(
        "value/month_cells",
        **{
            table: sql.parquet(*(folder / f"{table}.parquet" for folder in folders))
            for table in ("policy_classes", "months")
        },
        **{f"has_{name}": name in job.optional_amounts for name in OPTIONAL_AMOUNTS},
    )
    amounts = ", ".join(f"{name}::double" for name in ("policies", "insured", "bonus", "premium"))
    columns = con.execute(
        f"select contract_id::bigint, policy_month::bigint, {amounts} from ({query}) order by 1, 2"
    ).fetchnumpy()
    return MonthCells(*map(np.asarray, columns.values()))


def project_book(
    con: sql.Connection,
    job: Job,
    assumptions: BestEstimateAssumptions,
    cells: MonthCells,
    factors: Path | None,
    batch: int = BATCH,
) -> None:
    """Create `cash_flows`, and write each cell's `factors` if that file is given."""
    import pyarrow as pa
    from pyarrow.parquet import ParquetWriter

    scenarios = assumptions.scenarios if factors else {}
    names = [f"unit_{name}" for name in (*FACTORS, "premium_costs")]
    names += [f"{amount}_{k}" for k in range(len(scenarios)) for amount in AMOUNTS]
    keys = [("contract_id", "int32"), ("policy_month", "int32")]
    schema = pa.schema([*keys, *((name, "double") for name in (*names, "largest_result"))])
    sql.build(con, "value/empty_cash_flows", None)
    advance = counter(len(cells), "cells")
    # The batches are added up in their order, whichever thread is done first.
    with (
        ThreadPoolExecutor(job.space.compute.threads or os.cpu_count()) as pool,
        ParquetWriter(
            factors or pa.BufferOutputStream(), schema, compression="none", use_dictionary=False
        ) as file,
    ):
        for group in projection_groups(con, job, assumptions):
            flows = {name: np.zeros(12 * int(group.expected.term.max()) + 12) for name in FLOWS}
            work = partial(_project_batch, group, scenarios)
            for columns, batch_flows in pool.map(work, _batches(group, cells, batch)):
                for name, flow in batch_flows.items():
                    flows[name][: len(flow)] += flow
                file.write_table(pa.table(columns, schema=schema))
                advance(len(columns[0]))
            sql.append(con, "cash_flows", _rows(group, flows))
    detail.info("%s cells of a contract and a policy month", f"{len(cells):,}")


def _batches(
    group: ProjectionGroup, cells: MonthCells, size: int
) -> Iterator[tuple[Ints, MonthCells]]:
    """Positions in the group, with their cells. Contracts with several statuses go apart."""
    several = group.contracts.has_several_statuses
    for chosen in (np.flatnonzero(~several), np.flatnonzero(several)):
        for batch in batches(group.ids[chosen], cells.contract, size):
            taken = replace(cells.take(batch.rows), contract=batch.contract_of_row)
            yield chosen[batch.contracts], taken


def _project_batch(
    group: ProjectionGroup, scenarios: Mapping[str, Scenario], batch: tuple[Ints, MonthCells]
) -> tuple[list[Any], dict[str, Floats]]:
    """A batch's columns of the factors' file, and its flows by month."""
    positions, cells = batch
    contracts, expected = group.contracts.take(positions), group.expected.take(positions)
    projected = project(contracts, expected, cells, group.basis, group.assumed, scenarios)
    values = list(projected.factors.values())
    amounts = cells.insured + cells.bonus + cells.premium + cells.policies
    columns = [
        group.ids[positions][cells.contract],
        cells.month,
        *values,
        group.assumed.premium * projected.factors["premiums"],
        *(changes[amount] for changes in projected.scenarios.values() for amount in AMOUNTS),
        amounts * np.abs(values).sum(axis=0),  # which no policy's result can exceed
    ]
    return columns, projected.flows


def _rows(group: ProjectionGroup, flows: Mapping[str, Floats]) -> dict[str, Any]:
    months = int(np.flatnonzero(flows["policies"]).max(initial=0)) + 1
    outlook = Outlook.of(group.assumed, [Scenario()], months // 12 + 1)
    start, claim = outlook.discount[0, :months], outlook.discount_claims[0, :months]
    place = {"basis": group.basis_name, "product": group.product, "month": np.arange(months)}
    return (
        place
        | {n: flow[:months] for n, flow in flows.items()}
        | {"discount": start, "discount_claims": claim}
    )
