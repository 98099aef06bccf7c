"""The tables `scenarios`, `life_shocks` and `curves`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ... import sql
from ...engine.assumptions import BestEstimateAssumptions
from ...engine.job import Job
from ...engine.treaties import with_shares
from ...readers.settings.best_estimate import ShockSettings
from ...store.columns import policy_rows


def scenarios_query(
    con: sql.Connection,
    job: Job,
    assumptions: BestEstimateAssumptions,
    where: str = "true",
    also_by: Sequence[str] = (),
) -> str:
    """The table `scenarios` for the rows of `policy_reserves` that meet a condition."""
    count = "coalesce(count, 1)" if "count" in con.table("policy_reserves").columns else "1"
    rows = f"select {count}::double as policies_in_row, * from {policy_rows(con)} where {where}"
    return sql.query(
        "value/scenarios",
        policies=with_shares(f"({rows})", job.treaties) if job.treaties else f"({rows})",
        also_by=also_by,
        factors=sql.parquet(job.space.work_table("best_estimate_factors")),
        scenarios={
            k: {"name": name, "share": repr(scenario.mass_lapse)}
            for k, (name, scenario) in enumerate(assumptions.scenarios.items())
        },
        has_bonus="bonus" in job.optional_amounts,
        has_premium="premium" in job.optional_amounts,
        surrenders=job.surrenders,
        treaties=job.treaties,
    )


def store_curves_and_shocks(con: sql.Connection, assumptions: BestEstimateAssumptions) -> None:
    """Create `curves`, and from `scenarios` any `life_shocks`."""
    curves = sorted(assumptions.curves.items())
    points = [(name, *point) for name, curve in curves for point in zip(*curve, strict=True)]
    sql.load(con, "curves", sql.by_column(("curve", "maturity", "spot"), points))
    if assumptions.shocks:
        sql.load(con, "life_shocks", _life_shocks(con, assumptions.shocks))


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
