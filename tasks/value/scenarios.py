"""The tables `scenarios` and `curves`."""

from collections.abc import Sequence

from ... import sql
from ...engine.assumptions import BestEstimateAssumptions
from ...engine.job import Job
from ...engine.parquet import write
from ...engine.treaties import with_shares
from ...store.columns import policy_columns, policy_rows


def rows_in_force(con: sql.Connection, job: Job) -> str:
    """SQL for a `from` clause. `con` has the tables `contracts` and `products`."""
    names = {"in_months": job.in_months, "premiums_vary": job.premiums_vary}
    names["has_premium"] = job.has("premium")
    return f"({sql.query('value/rows_in_force', policies=policy_rows(con), **names)})"


def scenarios_query(
    con: sql.Connection,
    job: Job,
    assumptions: BestEstimateAssumptions,
    where: str = "true",
    also_by: Sequence[str] = (),
) -> str:
    """The table `scenarios` for the rows of `policy_reserves` that meet a condition."""
    count, in_force = policy_columns(con).row_count, rows_in_force(con, job)
    rows = f"select {count}::double as policies_in_row, * from {in_force} where {where}"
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
