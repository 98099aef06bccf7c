"""What the suite on the model points needs, and the second opinion on their errors."""

from collections.abc import Iterator
from typing import Any

from ... import sql
from ...engine.job import Job
from ...second_opinion.model_points import errors
from ...second_opinion.policy import Settings
from ...second_opinion.projection import CLAIM_TIMES
from ...store.columns import policy_columns
from .second_opinion import Comparison
from .second_opinion_future import as_lists


def model_point_names(con: sql.Connection, job: Job) -> dict[str, Any]:
    """Create the temporary table `claim_times`, and give the names for the suite's template."""
    if not ((assumptions := job.best_estimate) and assumptions.model_points):
        return {}
    times = [
        (name, product, float(CLAIM_TIMES[assumptions.assumptions(name, basis, product).claims]))
        for name, basis in job.bases.items()
        for product in job.products
    ]
    sql.load(con, "claim_times", sql.by_column(("basis", "product", "lag"), times), "temp table")
    text = ""
    if (path := job.space.work_table("model_point_path")).exists():
        steps = con.execute(f"from {sql.parquet(path)} order by points").fetchall()
        listed = ", ".join(f"{100 * error:.2g}% with {points:,}" for points, error in steps)
        text = f"With more points, the largest error goes like this: {listed}. "
    return {
        "old_count": policy_columns(con).row_count,
        "model_point_path": text,
        "has_tolerance": assumptions.model_points.tolerance is not None,
    }


def compare_model_point_errors(con: sql.Connection, settings: Settings) -> Iterator[Comparison]:
    """The yearly errors and the bound, from the two published tables of cash flows."""
    query = "select (measure, year), error from model_point_errors where scenario is null"
    ours = dict(con.execute(query).fetchall())
    flows = (as_lists(con, table, "month") for table in ("cash_flows", "model_point_cash_flows"))
    for (measure, year), other in errors(next(flows), next(flows), settings).items():
        if (measure, year) in ours or other.value:
            figure = f"model_point_errors.error of {measure}" + f" at year {year}" * (
                year is not None
            )
            yield Comparison(None, figure, ours.get((measure, year), 0.0), *other)
