"""The projection: the best estimate's factors for each cell, and the book's `cash_flows`."""

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ... import sql
from ...actuarial.arrays import Floats, Ints
from ...actuarial.projection.assumptions import Scenario, ScenarioRates
from ...actuarial.projection.project import (
    AMOUNTS,
    CEDED_CHANGES,
    CEDED_FACTORS,
    CEDED_FLOWS,
    CEDED_SUMS,
    FACTORS,
    FLOWS,
    MonthCells,
    project,
)
from ...engine.assumptions import BestEstimateAssumptions
from ...engine.job import OPTIONAL_AMOUNTS, Job
from ...engine.progress import counter, detail
from ...engine.runner import task
from .projection_groups import BATCH, ProjectionGroup, by_place, projection_groups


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
        treaties=job.treaties,
    )
    sums = ["policies", "insured", "bonus", "premium", *(CEDED_SUMS if job.treaties else ())]
    amounts = ", ".join(f"{name}::double as {name}" for name in sums)
    cell = "contract_id::bigint as contract, policy_month::bigint as month"
    ordered = f"select {cell}, {amounts} from ({query}) order by contract, month"
    return MonthCells.of(con.execute(ordered).fetchnumpy())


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
    ceded = list(CEDED_FLOWS) if job.treaties else []
    units = [name for name in FACTORS if ceded or name not in CEDED_FACTORS]
    changes = [*AMOUNTS, *(CEDED_CHANGES if ceded else ())]
    names = [f"unit_{name}" for name in (*units, "premium_costs")]
    names += [f"{name}_{k}" for k in range(len(scenarios)) for name in changes]
    names += ["computed_premium", "computed_per_policy"] if ceded else []
    whole = [(name, "int32") for name in ("contract_id", "policy_month", "lapses_until")]
    schema = pa.schema([*whole, *((name, "double") for name in (*names, "largest_result"))])
    sql.build(con, "value/empty_cash_flows", None, ceded=ceded)
    advance = counter(len(cells), "cells")
    # The batches are added up in their order, whichever thread is done first.
    with (
        ThreadPoolExecutor(job.space.compute.threads or os.cpu_count()) as pool,
        ParquetWriter(
            factors or pa.BufferOutputStream(), schema, compression="none", use_dictionary=False
        ) as file,
    ):
        for groups in by_place(projection_groups(con, job, assumptions)):
            months = 12 * max(int(group.expected.term.max()) for group in groups) + 12
            flows = {name: np.zeros(months) for name in (*FLOWS, *ceded)}
            batches = ((group, *some) for group in groups for some in group.batches(cells, batch))
            for columns, batch_flows in pool.map(partial(_project_batch, scenarios), batches):
                for name, flow in batch_flows.items():
                    flows[name][: len(flow)] += flow
                file.write_table(pa.table([columns[n] for n in schema.names], schema=schema))
                advance(len(columns["contract_id"]))
            sql.append(con, "cash_flows", _rows(groups[0], flows))
    detail.info(
        "%s combinations of a contract and a policy month were projected", f"{len(cells):,}"
    )


def _project_batch(
    scenarios: Mapping[str, Scenario], batch: tuple[ProjectionGroup, Ints, MonthCells]
) -> tuple[dict[str, Any], dict[str, Floats]]:
    """A batch's columns of the factors' file, and its flows by month."""
    group, positions, cells = batch
    contracts, expected = group.contracts.take(positions), group.expected.take(positions)
    projected = project(contracts, expected, cells, group.basis, group.assumed, scenarios)
    amounts = cells.insured + cells.bonus + cells.premium + cells.policies
    computed = projected.computed_premium
    amounts += cells.ceded_sum("ceded_risk_premium") + cells.policies * computed.policies
    columns = {
        "contract_id": group.ids[positions][cells.contract],
        "policy_month": cells.month,
        "lapses_until": contracts.lapses_until(group.basis)[cells.contract],
        **{f"unit_{name}": factor for name, factor in projected.factors.items()},
        "unit_premium_costs": group.assumed.premium * projected.factors["premiums"],
        "computed_premium": computed.insured,
        "computed_per_policy": computed.policies,
        # No policy's result can exceed this.
        "largest_result": amounts * sum(map(np.abs, projected.factors.values())),
    }
    for k, changes in enumerate(projected.scenarios.values()):
        columns |= {f"{name}_{k}": change for name, change in changes.items()}
    return columns, projected.flows


def _rows(group: ProjectionGroup, flows: Mapping[str, Floats]) -> dict[str, Any]:
    months = int(np.flatnonzero(np.any(list(flows.values()), axis=0)).max(initial=0)) + 1
    rates = ScenarioRates.of(group.assumed, [Scenario()], months // 12 + 1)
    start, claim = rates.discount[0, :months], rates.discount_claims[0, :months]
    place = {"basis": group.basis_name, "product": group.product, "month": np.arange(months)}
    return (
        place
        | {n: flow[:months] for n, flow in flows.items()}
        | {"discount": start, "discount_claims": claim}
    )
