"""The projection: the best estimate's factors for each cell, and the book's `cash_flows`."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ... import sql
from ...actuarial.arrays import Floats
from ...actuarial.projection.assumptions import Assumptions, Scenario, ScenarioRates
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
from ...engine.parquet import PLAIN
from ...engine.progress import counter, detail
from ...engine.runner import task
from ...store.layout import drafted
from .factors import Table
from .projection_groups import (
    BATCH,
    Place,
    ProjectionBatch,
    ProjectionGroup,
    longest_terms,
    projection_groups,
)


@task("Projecting the best estimate", local=True)
def project_cash_flows(
    job: Job, assumptions: BestEstimateAssumptions, with_flows: bool = True
) -> None:
    """Leave the table `best_estimate_factors`, and create `cash_flows` if they are wanted."""
    space = job.space
    with space.results() as con:
        numbered = sql.parquet(space.work_table("numbered_contracts"))
        con.execute(f"create temp view numbered_contracts as from {numbered}")
        cells = month_cells(con, job, [space.partition(number) for number, _ in job.partitions])
        groups = list(projection_groups(con, job, assumptions))
    factors = space.work_table("best_estimate_factors")
    flows = project_groups(job, groups, cells, assumptions.scenarios, factors, with_flows)
    if with_flows:
        with space.results() as con:
            store_cash_flows(con, job, flows)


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


def project_groups(
    job: Job,
    groups: Sequence[ProjectionGroup],
    cells: MonthCells,
    scenarios: Mapping[str, Scenario],
    factors: Path,
    with_flows: bool = True,
    size: int = BATCH,
) -> list[Table]:
    """Write each cell's `factors`, and give the rows of `cash_flows`."""
    import pyarrow as pa
    from pyarrow.parquet import ParquetWriter

    ceded = list(CEDED_FLOWS) if job.treaties else []
    units = [name for name in FACTORS if ceded or name not in CEDED_FACTORS]
    changes = [*AMOUNTS, *(CEDED_CHANGES if ceded else ())]
    names = [f"unit_{name}" for name in (*units, "premium_costs")]
    names += [f"{name}_{k}" for k in range(len(scenarios)) for name in changes]
    names += ["computed_premium", "computed_per_policy"] if ceded else []
    whole = [(name, "int32") for name in ("contract_id", "policy_month", "lapses_until")]
    schema = pa.schema([*whole, *((name, "double") for name in (*names, "largest_result"))])

    flows = {
        place: {name: np.zeros(12 * years + 12) for name in (*FLOWS, *ceded)}
        for place, years in longest_terms(groups).items()
    }
    batches = [batch for group in groups for batch in group.batches(cells, size)]
    projected = project_batch.map_batches(scenarios, with_flows, batches, size=len(cells))
    advance = counter(len(cells), "cells")
    with drafted(factors) as draft, ParquetWriter(draft, schema, **PLAIN) as file:
        for batch, (columns, batch_flows) in zip(batches, projected, strict=True):
            for name, flow in batch_flows.items():
                flows[batch.place][name][: len(flow)] += flow
            file.write_table(pa.table([columns[n] for n in schema.names], schema=schema))
            advance(len(batch.cells))
    detail.info(
        "%s combinations of a contract and a policy month were projected", f"{len(cells):,}"
    )
    assumed = {group.place: group.assumed for group in groups}
    return [_rows(place, assumed[place], flows[place]) for place in flows] if with_flows else []


def store_cash_flows(con: sql.Connection, job: Job, rows: Sequence[Table]) -> None:
    sql.build(con, "value/empty_cash_flows", None, ceded=list(CEDED_FLOWS) if job.treaties else [])
    sql.append(con, "cash_flows", *rows)


@task()
def project_batch(
    scenarios: Mapping[str, Scenario], with_flows: bool, batch: ProjectionBatch[MonthCells]
) -> tuple[Table, dict[str, Floats]]:
    """Give some cells' factors, and their flows by month."""
    _, ids, contracts, expected, cells, basis, assumed = batch
    projected = project(contracts, expected, cells, basis, assumed, scenarios, with_flows)
    amounts = cells.insured + cells.bonus + cells.premium + cells.policies
    computed = projected.computed_premium
    amounts += cells.ceded_sum("ceded_risk_premium") + cells.policies * computed.policies
    columns = {
        "contract_id": ids[cells.contract],
        "policy_month": cells.month,
        "lapses_until": contracts.lapses_until(basis)[cells.contract],
        **{f"unit_{name}": factor for name, factor in projected.factors.items()},
        "unit_premium_costs": assumed.premium * projected.factors["premiums"],
        "computed_premium": computed.insured,
        "computed_per_policy": computed.policies,
        # No policy's result can exceed this.
        "largest_result": amounts * sum(map(np.abs, projected.factors.values())),
    }
    for k, changes in enumerate(projected.scenarios.values()):
        columns |= {f"{name}_{k}": change for name, change in changes.items()}
    return columns, projected.flows


def _rows(place: Place, assumed: Assumptions, flows: Mapping[str, Floats]) -> Table:
    months = int(np.flatnonzero(np.any(list(flows.values()), axis=0)).max(initial=0)) + 1
    rates = ScenarioRates.of(assumed, [Scenario()], months // 12 + 1)
    start, claim = rates.discount[0, :months], rates.discount_claims[0, :months]
    return (
        {"basis": place[0], "product": place[1], "month": np.arange(months)}
        | {n: flow[:months] for n, flow in flows.items()}
        | {"discount": start, "discount_claims": claim}
    )
