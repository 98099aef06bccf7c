"""The tables `life_shocks` and `capital`: each risk's worst loss, today and in future years."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ... import sql
from ...actuarial.arrays import Floats
from ...actuarial.capital import combined, cost_of_capital
from ...engine.assumptions import BestEstimateAssumptions
from ...engine.job import Job
from ...engine.runner import task
from ...readers.settings.best_estimate import ShockSettings

Losses = Mapping[str, Mapping[str, Floats]]
"""By scenario and then by what a risk `counts`, the book's losses in each year."""


def store_life_shocks(con: sql.Connection, shocks: ShockSettings) -> None:
    """Create `life_shocks` from `scenarios`."""
    sums = "sum(adverse_change)::double, sum(change)::double"
    losses = _losses(con, f"select scenario, 0, {sums} from scenarios group by all", shocks, 1)
    table = _risks(losses, shocks, 1)
    sql.load(con, "life_shocks", {name: table[name] for name in ("risk", "scenario", "amount")})


@task()
def find_risk_margin(job: Job, assumptions: BestEstimateAssumptions) -> None:
    """Create `capital`, whose totals carry each year's part of the risk margin."""
    shocks, margin = assumptions.shocks, assumptions.risk_margin
    assert shocks and margin
    curve = assumptions.curves[assumptions.margin_curve]
    source = sql.parquet(job.space.work_table("future_losses"))
    sums = ", ".join(f"fsum({x} order by basis, product)" for x in ("adverse_change", "change"))
    with job.space.results() as con:
        years = 1 + (sql.one(con, f"select max(year) from {source}") or 0)
        query = f"select scenario, year, {sums} from {source} group by all"
        table = _risks(_losses(con, query, shocks, years), shocks, years)
        discount = curve.discount(np.arange(years, dtype=float) + 1)
        terms = margin.cost, margin.taper, margin.floor
        table["risk_margin"] = np.full(len(table["amount"]), np.nan)
        table["risk_margin"][-years:] = cost_of_capital(table["amount"][-years:], discount, *terms)
        sql.load(con, "capital", table)


def _losses(con: sql.Connection, query: str, shocks: ShockSettings, years: int) -> Losses:
    """The query gives a scenario, a year, the losses of the policies that lose, and all changes."""
    losses = {name: {"rises": np.zeros(years), "all": np.zeros(years)} for name in shocks.scenarios}
    for scenario, year, rises, whole in con.execute(query).fetchall():
        if scenario in losses:
            losses[scenario]["rises"][year], losses[scenario]["all"][year] = rises, whole
    return losses


def _risks(losses: Losses, shocks: ShockSettings, years: int) -> dict[str, Any]:
    """Each risk's years, and then those of their total."""
    worst, amounts = list[str | None](), {}
    for name, risk in shocks.risks.items():
        sizes = np.array([losses[scenario][risk.counts] for scenario in risk.scenarios])
        worst += [risk.scenarios[k] for k in sizes.argmax(axis=0)]
        amounts[name] = np.maximum(sizes.max(axis=0), 0)
    amounts["total"] = combined(amounts, shocks.correlations)
    return {
        "year": np.tile(np.arange(years, dtype=np.int32), len(amounts)),
        "risk": [name for name in amounts for _ in range(years)],
        "scenario": worst + [None] * years,
        "amount": np.concatenate(list(amounts.values())),
    }
