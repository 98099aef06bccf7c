"""The table `forecast`, and the losses under each shock in every future year."""

import os
from collections import defaultdict
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from ... import sql
from ...actuarial.arrays import Floats, Ints
from ...actuarial.projection.assumptions import Scenario
from ...actuarial.projection.project import CEDED_FLOWS, FLOWS, Policies
from ...engine.assumptions import BestEstimateAssumptions
from ...engine.job import Job, Partition
from ...engine.parquet import write
from ...engine.partitions import of_all_partitions, open_partition, view_classes
from ...engine.progress import counter
from ...engine.runner import task
from .projection_groups import BATCH, ProjectionGroup, projection_groups

if TYPE_CHECKING:
    from ...actuarial.projection.forecast import Forecast

ROWS_AT_ONCE = 200_000
"""The policies are read in lots of this size, so that memory does not grow with the book."""
Table = dict[str, Any]


@task()
def list_policies(job: Job, partition: Partition) -> None:
    """Leave the partition's `forecast_rows`."""
    folder, contracts = job.space.partition(partition.number), "numbered_contracts"
    with open_partition(job, partition) as (con, names):
        con.execute("set preserve_insertion_order = false")
        view_classes(con, folder / "policy_classes.parquet", names["keys"])
        names["contracts"] = sql.parquet(job.space.work_table(contracts))
        write(con, sql.query("value/forecast_rows", **names), folder / "forecast_rows.parquet")


@task("Forecasting reserves and profit")
def forecast_book(job: Job, assumptions: BestEstimateAssumptions) -> None:
    """Create `forecast`, and leave the table `future_losses`."""
    with job.space.results() as con:
        rows = of_all_partitions(job, "forecast_rows")
        forecast_rows(con, job, assumptions, rows, assumptions.future_shocks)
        parts = {
            "reserve_bonus": True,
            "reserve_expense": job.booking.running_costs,
            "floor_addition": True,
            "reserve_interest": job.reference_curves,
        }
        sql.build(
            con,
            "value/forecast",
            flows=[*FLOWS[4:], *(CEDED_FLOWS if job.treaties else ())],
            parts=list(filter(parts.get, parts)),
            treaties=job.treaties,
        )
        write(con, "from future_losses", job.space.work_table("future_losses"))


def forecast_rows(
    con: sql.Connection,
    job: Job,
    assumptions: BestEstimateAssumptions,
    rows: str,
    shocks: Mapping[str, Scenario],
) -> None:
    """Create the temporary tables `future_totals` and `future_losses` for some `forecast_rows`."""
    used = f"contract_id in (select contract_id from {rows})"
    groups = list(projection_groups(con, job, assumptions, used))
    advance = counter(sql.one(con, f"select count(*) from {rows}"), "policies")
    sums: dict[ProjectionGroup, list[Floats]] = {}
    # The batches are added up in their order, whichever thread is done first.
    with ThreadPoolExecutor(job.space.compute.threads or os.cpu_count()) as pool:
        for lot in _lots(con, rows):
            batches = [(group, *batch) for group in groups for batch in group.batches(lot, BATCH)]
            results = pool.map(partial(_forecast_batch, job, list(shocks.values())), batches)
            for (group, _, policies), result in zip(batches, results, strict=True):
                years = int(group.expected.term.max()) + 1
                of_group = sums.setdefault(group, [np.zeros((years, *x.shape[1:])) for x in result])
                for total, part in zip(of_group, result, strict=True):
                    total[: len(part)] += part
                advance(len(policies))

    sql.build(con, "value/empty_future_tables", None)
    tables: dict[str, list[Table]] = defaultdict(list)
    for group, (totals, losses) in sums.items():
        for table, columns in _tables(group, totals, losses, list(shocks)):
            tables[table].append(columns)
    for table, parts in tables.items():
        sql.append(con, table, *parts)


def _lots(con: sql.Connection, rows: str) -> Iterator[Policies]:
    """The rows in an order that depends on the portfolio alone."""
    ordered = con.sql(f"from {rows} order by contract_id, policy_month, place")
    return map(as_policies, ordered.to_arrow_reader(ROWS_AT_ONCE))


def as_policies(rows: pa.RecordBatch | pa.Table) -> Policies:
    """Some `forecast_rows` as arrays."""
    x = {name: np.array(rows[name]) for name in rows.schema.names}
    insured, bonus, premium, ceded = x["insured"], x["bonus"], x["premium"], []
    if "original_share" in x:
        ceded += [x["original_share"] * amount for amount in (insured, bonus, premium)]
        ceded += [x["commission_share"] * amount for amount in (insured, premium)]
        ceded += [x[share] * insured for share in ("risk_share", "risk_premium_share")]
    contract, month, year = (
        x[name].astype(np.int64) for name in ("contract_id", "policy_month", "policy_year")
    )
    return Policies(
        *(contract, month, x["policies"], insured, bonus, premium),
        np.reshape(ceded, (len(ceded), len(insured))),
        *(year, x["fraction"], x["year_ahead"], x["instalment_ahead"]),
        x.get("original_share", np.zeros(len(insured))),
    )


def _forecast_batch(
    job: Job, shocks: list[Scenario], batch: tuple[ProjectionGroup, Ints, Policies]
) -> "Forecast":
    from ...actuarial.projection.forecast import forecast  # which imports Numba

    group, positions, policies = batch
    contracts, expected = group.contracts.take(positions), group.expected.take(positions)
    return forecast(contracts, expected, policies, group.basis, job.booked, group.assumed, shocks)


def _tables(
    group: ProjectionGroup, totals: Floats, losses: Floats, shocks: list[str]
) -> Iterator[tuple[str, Table]]:
    """A group's rows, up to the last year in which it has anything."""
    from ...actuarial.projection.forecast import FIGURES, LOSSES

    year = np.arange(np.flatnonzero(totals.any(axis=1)).max(initial=0) + 1)
    place = {"basis": group.basis_name, "product": group.product, "year": year}
    opening, closing = (group.assumed.curve.discount(year + end) for end in (0.0, 1.0))
    figures = dict(zip(FIGURES, totals[year].T, strict=True))
    yield "future_totals", place | figures | {"opening_discount": opening, "discount": closing}
    for shock, name in enumerate(shocks):
        amounts = dict(zip(LOSSES, losses[year, shock].T, strict=True))
        yield "future_losses", place | {"scenario": name} | amounts
