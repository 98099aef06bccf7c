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
from ...actuarial.arrays import Ints
from ...actuarial.projection.assumptions import Scenario
from ...actuarial.projection.project import CEDED_FLOWS, PAYMENTS, ForecastRows, ceded_sums
from ...engine.assumptions import BestEstimateAssumptions
from ...engine.job import Job, Partition
from ...engine.parquet import write
from ...engine.partitions import of_all_partitions, open_partition, view_classes
from ...engine.progress import counter
from ...engine.runner import task
from .projection_groups import BATCH, ProjectionGroup, by_place, projection_groups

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
            flows=[*PAYMENTS, *(CEDED_FLOWS if job.treaties else ())],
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
    from ...actuarial.projection.forecast import Forecast  # which imports Numba

    used = f"contract_id in (select contract_id from {rows})"
    groups = list(projection_groups(con, job, assumptions, used))
    advance = counter(sql.one(con, f"select count(*) from {rows}"), "policies")
    longest = {x[0].place: max(x, key=lambda g: g.expected.term.max()) for x in by_place(groups)}
    sums: dict[ProjectionGroup, Forecast] = {}
    # The batches are added up in their order, whichever thread is done first.
    with ThreadPoolExecutor(job.space.compute.threads or os.cpu_count()) as pool:
        for lot in _lots(con, rows):
            batches = [(group, *batch) for group in groups for batch in group.batches(lot, BATCH)]
            results = pool.map(partial(_forecast_batch, job, list(shocks.values())), batches)
            for (group, _, policies), result in zip(batches, results, strict=True):
                leader = longest[group.place]
                years = int(leader.expected.term.max()) + 1
                sums.setdefault(leader, Forecast.of_nothing(years, len(shocks))).add(result)
                advance(len(policies))

    sql.build(con, "value/empty_future_tables", None)
    tables: dict[str, list[Table]] = defaultdict(list)
    for group, summed in sums.items():
        for table, columns in _tables(group, summed, list(shocks)):
            tables[table].append(columns)
    for table, parts in tables.items():
        sql.append(con, table, *parts)


def _lots(con: sql.Connection, rows: str) -> Iterator[ForecastRows]:
    """The rows in an order that depends on the portfolio alone."""
    ordered = con.sql(f"from {rows} order by contract_id, policy_month, place")
    return map(_as_arrays, ordered.to_arrow_reader(ROWS_AT_ONCE))


def _as_arrays(rows: pa.RecordBatch) -> ForecastRows:
    columns = {name: np.array(rows[name]) for name in rows.schema.names}
    whole = {"contract": "contract_id", "month": "policy_month"}
    whole |= {name: name for name in ("policy_year", "months_passed", "months_paid")}
    columns |= {field: columns[name].astype(np.int64) for field, name in whole.items()}
    if "original_share" in columns:
        return ForecastRows.of(columns | ceded_sums(columns))
    return ForecastRows.of(columns | {"original_share": np.zeros(len(rows))})


def _forecast_batch(
    job: Job, shocks: list[Scenario], batch: tuple[ProjectionGroup, Ints, ForecastRows]
) -> "Forecast":
    from ...actuarial.projection.forecast import forecast  # which imports Numba

    group, positions, policies = batch
    contracts, expected = group.contracts.take(positions), group.expected.take(positions)
    return forecast(contracts, expected, policies, group.basis, job.booked, group.assumed, shocks)


def _tables(
    group: ProjectionGroup, summed: "Forecast", shocks: list[str]
) -> Iterator[tuple[str, Table]]:
    """A group's rows, up to the last year in which it has anything."""
    year = np.arange(np.flatnonzero(np.any(summed.totals, axis=0)).max(initial=0) + 1)
    place = {"basis": group.basis_name, "product": group.product, "year": year}
    opening, closing = (group.assumed.curve.discount(year + end) for end in (0.0, 1.0))
    figures = {name: by_year[year] for name, by_year in summed.totals._asdict().items()}
    yield "future_totals", place | figures | {"opening_discount": opening, "discount": closing}
    for shock, scenario in enumerate(shocks):
        amounts = {name: grid[shock, year] for name, grid in summed.losses._asdict().items()}
        yield "future_losses", place | {"scenario": scenario} | amounts
