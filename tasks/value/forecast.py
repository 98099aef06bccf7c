"""The table `forecast`, and the losses under each shock in every future year."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from ... import sql
from ...actuarial.booked import Booking
from ...actuarial.projection.assumptions import Curve, Scenario
from ...actuarial.projection.project import CEDED_FLOWS, PAYMENTS, ForecastRows, ceded_sums
from ...engine.assumptions import BestEstimateAssumptions
from ...engine.job import Job, Partition
from ...engine.parquet import write
from ...engine.partitions import of_all_partitions, open_partition, view_classes
from ...engine.progress import counter
from ...engine.runner import task
from .factors import Table
from .projection_groups import (
    Place,
    ProjectionBatch,
    ProjectionGroup,
    longest_terms,
    projection_groups,
)

if TYPE_CHECKING:
    from ...actuarial.projection.forecast import Forecast

ROWS_AT_ONCE = 200_000
"""The policies are read in lots of this size, so that memory does not grow with the book."""


@task()
def list_policies(job: Job, partition: Partition) -> None:
    """Leave the partition's `forecast_rows`."""
    folder, contracts = job.space.partition(partition.number), "numbered_contracts"
    with open_partition(job, partition) as (con, names):
        con.execute("set preserve_insertion_order = false")
        view_classes(con, folder / "policy_classes.parquet", names["keys"])
        names["contracts"] = sql.parquet(job.space.work_table(contracts))
        write(con, sql.query("value/forecast_rows", **names), folder / "forecast_rows.parquet")


@task("Forecasting reserves and profit", local=True)
def forecast_book(job: Job, assumptions: BestEstimateAssumptions) -> None:
    """Create `forecast`, and leave the table `future_losses`."""
    with job.space.results() as con:
        groups = list(projection_groups(con, job, assumptions))
    with job.space.connect() as con:
        rows = of_all_partitions(job, "forecast_rows")
        tables = forecast_rows(con, job, groups, rows, assumptions.future_shocks)
    with job.space.results() as con:
        load_future(con, tables)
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
    groups: Sequence[ProjectionGroup],
    rows: str,
    shocks: Mapping[str, Scenario],
) -> dict[str, list[Table]]:
    """The rows of `future_totals` and `future_losses` for some `forecast_rows`."""
    from ...actuarial.projection.forecast import Forecast  # which imports Numba

    advance = counter(sql.one(con, f"select count(*) from {rows}"), "policies")
    years, sums = longest_terms(groups), dict[Place, Forecast]()
    for lot in _lots(con, rows):
        batches = [batch for group in groups for batch in group.batches(lot)]
        results = forecast_batch.map_batches(
            job.booked, list(shocks.values()), batches, size=len(lot)
        )
        for batch, result in zip(batches, results, strict=True):
            nothing = Forecast.of_nothing(years[batch.place] + 1, len(shocks))
            sums.setdefault(batch.place, nothing).add(result)
            advance(len(batch.cells))

    curves, tables = {group.place: group.assumed.curve for group in groups}, defaultdict(list)
    for place, summed in sums.items():
        for table, columns in _tables(place, curves[place], summed, list(shocks)):
            tables[table].append(columns)
    return tables


def load_future(con: sql.Connection, tables: Mapping[str, Sequence[Table]]) -> None:
    """Create the temporary tables `future_totals` and `future_losses`."""
    sql.build(con, "value/empty_future_tables", None)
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


@task()
def forecast_batch(
    booked: Booking, shocks: list[Scenario], batch: ProjectionBatch[ForecastRows]
) -> "Forecast":
    """Follow some policies through every future year."""
    from ...actuarial.projection.forecast import forecast  # which imports Numba

    _, _, contracts, expected, policies, basis, assumed = batch
    return forecast(contracts, expected, policies, basis, booked, assumed, shocks)


def _tables(
    place: Place, curve: Curve, summed: "Forecast", shocks: list[str]
) -> Iterator[tuple[str, Table]]:
    """A place's rows, up to the last year in which it has anything."""
    year = np.arange(np.flatnonzero(np.any(summed.totals, axis=0)).max(initial=0) + 1)
    keys = {"basis": place[0], "product": place[1], "year": year}
    opening, closing = (curve.discount(year + end) for end in (0.0, 1.0))
    figures = {name: by_year[year] for name, by_year in summed.totals._asdict().items()}
    yield "future_totals", keys | figures | {"opening_discount": opening, "discount": closing}
    for shock, scenario in enumerate(shocks):
        amounts = {name: grid[shock, year] for name, grid in summed.losses._asdict().items()}
        yield "future_losses", keys | {"scenario": scenario} | amounts
