"""The tables `scenarios` and `curves`."""

from collections.abc import Sequence

from ... import sql
from ...engine.assumptions import BestEstimateAssumptions
from ...engine.job import Job
from ...engine.parquet import write
from ...engine.treaties import with_shares
from ...store.columns import policy_columns, policy_rows


def scenarios_query(
    con: sql.Connection,
    job: Job,
    assumptions: BestEstimateAssumptions,
    where: str = "true",
    also_by: Sequence[str] = (),
) -> str:
    """The table `scenarios` for the rows of `policy_reserves` that meet a condition."""
    count = policy_columns(con).row_count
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


def set_trials_aside(con: sql.Connection, job: Job, assumptions: BestEstimateAssumptions) -> None:
    """Leave the table `all_scenarios`, and keep in `scenarios` only those that are published."""
    write(con, "from scenarios", job.space.work_table("all_scenarios"))
    con.execute("delete from scenarios where scenario in ?", [list(assumptions.trials)])
    if not assumptions.published_scenarios:
        con.execute("drop table scenarios")


def store_curves(con: sql.Connection, assumptions: BestEstimateAssumptions) -> None:
    """Create `curves`."""
    curves = sorted(assumptions.curves.items())
    points = [(name, *point) for name, curve in curves for point in zip(*curve, strict=True)]
    sql.load(con, "curves", sql.by_column(("curve", "maturity", "spot"), points))
