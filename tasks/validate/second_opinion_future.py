"""The second opinion on the forecast, the capital and the risk margin."""

from collections import defaultdict
from collections.abc import Iterator
from operator import sub
from typing import Any

from ... import sql
from ...engine.job import Job
from ...engine.partitions import of_all_partitions
from ...readers.portfolio.staged import STRIDE
from ...second_opinion.future_totals import AT_CLAIM, AT_START, capital, earnings
from ...second_opinion.policy import Settings
from ...second_opinion.projection import assumed_for
from ..value.forecast import forecast_rows, load_future
from ..value.projection_groups import projection_groups
from .sample import Future, FuturesByRow
from .second_opinion import Comparison, TotalKey

FLOWS = (*AT_START, *AT_CLAIM)


def sample_futures(con: sql.Connection, job: Job, dealt: FuturesByRow) -> dict[TotalKey, float]:
    """The book's own code, on the sample's rows and in the years and shocks dealt to them."""
    assert job.best_estimate
    files = job.file_numbers
    places: dict[Future, list[int]] = defaultdict(list)
    for (label, row), future in dealt.items():
        places[future].append(files[label] * STRIDE + row)
    sql.load(con, "places", {"place": [p for some in places.values() for p in some]}, "temp table")
    rows = of_all_partitions(job, "forecast_rows")
    con.execute(f"create temp table sampled as from {rows} semi join places using (place)")
    used = "contract_id in (select contract_id from sampled)"
    groups = list(projection_groups(con, job, job.best_estimate, used))

    totals: dict[TotalKey, float] = defaultdict(float)
    for future, some in places.items():
        sql.load(con, "places", {"place": some}, "temp table")
        shocks = {name: job.best_estimate.future_shocks[name] for name in future.shocks}
        rows = "(from sampled semi join places using (place))"
        load_future(con, forecast_rows(con, job, groups, rows, shocks))
        query = sql.query("second_opinion/future_figures")
        for basis, table, column, year, amount in con.execute(query, [future.years]).fetchall():
            totals[basis, table, column, year] += amount
    return totals


def compare_earnings(con: sql.Connection, job: Job, settings: Settings) -> Iterator[Comparison]:
    """The whole book's interest and profit, from its published reserves and cash flows."""
    by_month = {(row["basis"], row["product"]): row for row in as_lists(con, "cash_flows", "month")}
    sums: dict[tuple[str, str], list[float]] = defaultdict(lambda: [0.0, 0.0, 0.0])
    for ours in as_lists(con, "forecast", "year"):
        basis, product = ours["basis"], ours["product"]
        gross = by_month[basis, product]
        sides = {"": (ours["reserve_booked"], gross)}
        if job.treaties:
            ceded = {n: gross.get(f"ceded_{n}", [0] * len(gross[n])) for n in FLOWS}
            kept = {name: list(map(sub, gross[name], ceded[name])) for name in FLOWS}
            sides["_retained"] = ours["reserve_retained"], kept
        for side, (reserves, flows) in sides.items():
            by_year = earnings(reserves, flows, assumed_for(settings, basis, product), settings)
            for year, figures in enumerate(by_year):
                size = 1e-11 * (abs(ours["reserve_booked"][year]) + ours["premiums"][year])
                for name, (other, allowed) in zip(("interest", "profit"), figures, strict=True):
                    total = sums[basis, f"forecast.{name}{side} at year {year}"]
                    more = ours[name + side][year], other or 0, allowed + size
                    total[:] = map(sum, zip(total, more, strict=True))
    for (basis, figure), (ours_, other, allowed) in sums.items():
        yield Comparison(basis, figure, ours_, other, allowed)


def as_lists(con: sql.Connection, table: str, order: str) -> list[dict[str, Any]]:
    """By basis and product, each other column as a list."""
    lists = f"list(columns(* exclude (basis, product)) order by {order}) as '\\0'"
    return sql.rows(con, f"select basis, product, {lists} from {table} group by 1, 2 order by 1, 2")


def compare_capital(con: sql.Connection, job: Job, settings: Settings) -> Iterator[Comparison]:
    """The whole book's capital and margin, from its losses under each shock."""
    source = sql.parquet(job.space.work_table("future_losses"))
    sums = "fsum(columns('change$') order by basis, product) as '\\0'"
    years = 1 + (sql.one(con, "select max(year) from forecast") or 0)
    losses: list[dict[str, dict[str, float]]] = [{} for _ in range(years)]
    for row in sql.rows(con, f"select year, scenario, {sums} from {source} group by all"):
        losses[row["year"]][row["scenario"]] = row
    ours = {(row["year"], row["risk"]): row for row in sql.rows(con, "from capital")}
    for year, risk, other in capital(losses, settings):
        column, risk = ("risk_margin", "total") if risk is None else ("amount", risk)
        figure = f"capital.{column} of {risk} at year {year}"
        yield Comparison(None, figure, ours.get((year, risk), {}).get(column), *other)
