"""The table `model_points`, and the tables that set the points beside the book."""

from dataclasses import replace
from typing import Any

import numpy as np

from ... import sql
from ...actuarial.model_points.bound import bound
from ...actuarial.model_points.targets import largest_error, to_represent, weighed
from ...actuarial.projection.project import PAYMENTS
from ...engine.assumptions import BestEstimateAssumptions
from ...engine.job import Job
from ...engine.parquet import write
from ...engine.runner import task
from ...readers.errors import InputError
from ...readers.portfolio.columns import LIVES, STATE_COLUMNS
from ...readers.settings.our_columns import (
    for_our_columns,
    for_published_lives,
    for_published_treaties,
)
from ...store.columns import policy_columns, policy_rows
from .model_point_sums import (
    amounts_of,
    candidates,
    flow_sums,
    projected_months,
    scenario_totals,
)

FEWEST_CANDIDATES, CANDIDATES_A_POINT = 5_000, 5
LABEL = "the model points"


@task("Choosing the model points")
def choose_model_points(job: Job, assumptions: BestEstimateAssumptions) -> None:
    """Create `model_points`. A fit also leaves `model_point_path`: its error as it grew."""
    assert assumptions.model_points
    with job.space.results() as con:
        in_force = f"from {policy_rows(con)} where status = 'in_force'"
        if not (rows := sql.one(con, f"select count(*) {in_force}")):
            raise InputError(
                f"model_points: no policy is in force on {job.day}, so no model points can be "
                "chosen; check the valuation date, or remove [model_points]"
            )
        if job.stored_points:
            chosen = f"select policy_id, count from {sql.parquet(*job.stored_points)}"
        elif rows <= assumptions.model_points.points:
            chosen = f"select policy_id, {policy_columns(con).row_count} as count {in_force}"
        else:
            chosen = _fitted(con, job, assumptions)
        terms = policy_columns(con).terms
        sql.build(
            con,
            "value/model_points",
            policies=policy_rows(con),
            chosen=chosen,
            columns={name: as_input(name, terms, job) for name in terms if _is_kept(name)},
            has_share=job.has("ceded_share"),
            by_life=job.retention_by,
            treaties=job.treaties,
        )


def _fitted(con: sql.Connection, job: Job, assumptions: BestEstimateAssumptions) -> str:
    """A query for the ids and the new counts of the rows that fit best."""
    from ...actuarial.model_points.fit import Fit  # which imports SciPy

    assert assumptions.model_points
    points, tolerance = assumptions.model_points.points, assumptions.model_points.tolerance
    most = max(FEWEST_CANDIDATES, CANDIDATES_A_POINT * points)
    rows, kinds, kind, sums, book = candidates(con, job, assumptions, most)
    present = np.unique(kind).tolist()  # a pair whose counts are all 0 has no candidate
    kept = [present[k] for k in to_represent([kinds[k] for k in present], points)]
    fitted = np.array([assumptions.is_fitted(name) for name in assumptions.trials])
    fit = Fit(*weighed(sums, book, fitted), [np.flatnonzero(kind == k) for k in kept])

    path = {}
    for size in (points // 4, points // 2, points, 2 * points, 4 * points):
        fit.grow(size)
        path[len(fit.chosen)] = largest_error(sums, book, fit.chosen, fit.weights)
        if size == points:
            counts = (fit.weights * rows["policies_in_row"][fit.chosen]).round(6)
            columns = {"policy_id": rows["policy_id"][fit.chosen], "count": counts}
            sql.load(con, "fitted", columns, "temp table")
        # The fit goes on beyond the points only to tell the user how many would have been enough.
        has_answer = path[len(fit.chosen)] <= (tolerance or np.inf) or size > 1_000
        if size >= points and has_answer:
            break
    sql.load(con, "path", sql.by_column(("points", "error"), path.items()), "temp table")
    write(con, "from path where points > 0", job.space.work_table("model_point_path"))
    return "from fitted where count > 0"


def _is_kept(column: str) -> bool:
    """The query sets the basis and the count. The ages at entry stand for the dates of birth."""
    left_out = "basis", "count", "given_reserve", *STATE_COLUMNS
    return column not in left_out and not column.startswith("birth_date")


def as_input(column: str, terms: list[str], job: Job) -> str:
    """SQL for a published column as a portfolio would have it."""
    if column in job.converted:
        return f"original_{column}"
    if column in [f"sex{life}" for life in LIVES[1:]]:  # a default fills it where there is no life
        age = column.replace("sex", "entry_age")
        return f"if({age} is null, null, {column})" if age in terms else "null::text"
    return column


@task()
def job_of_model_points(job: Job) -> Job:
    """The job with the points as its portfolio, which is still to be read."""
    space = job.space.inner("model_points")
    path = space.work_table("portfolio")
    with job.space.results(read_only=True) as con:
        write(con, "from model_points", path, "small")
        columns, treaties = con.table("model_points").columns, for_published_lives(job.treaties)
        if treaties:
            named = con.execute("select distinct treaties from model_points").fetchall()
            treaties = for_published_treaties(treaties, [text for (text,) in named])
    portfolio = for_our_columns(job.portfolio, columns, LABEL)
    portfolio = portfolio.model_copy(update={"on_invalid": "fail"})
    files = [(LABEL, path)]
    job = replace(job, space=space, files=files, portfolio=portfolio, treaties=treaties)
    return replace(job, by=(), asks=False)


@task()
def compare_model_points(job: Job, points: Job) -> None:
    """Create `model_point_cash_flows` and `model_point_errors` from the points' own valuation."""
    assert job.best_estimate
    with points.space.results(read_only=True) as con:
        write(con, "from cash_flows", points.space.work_table("cash_flows"))
        theirs = _totals(con, points)
    with job.space.results() as con:
        flows = sql.parquet(points.space.work_table("cash_flows"))
        con.execute(f"create or replace table model_point_cash_flows as from {flows}")
        ours, months = _totals(con, job), projected_months(con)
        rows: list[tuple[Any, ...]] = [
            (measure, scenario, None, amount, theirs[measure, scenario])
            for (measure, scenario), amount in ours.items()
        ]
        (by_year, by_date), (their_years, their_dates) = (
            flow_sums(con, table, job, months) for table in ("cash_flows", "model_point_cash_flows")
        )
        for flow, year in zip(*np.nonzero(by_year), strict=True):
            rows.append((PAYMENTS[flow], None, year, by_year[flow, year], their_years[flow, year]))
        rows.append(("bound", None, None, 0.0, bound(their_dates - by_date)))
        columns = sql.by_column(("measure", "scenario", "year", "book", "points"), rows)
        columns["fitted"] = [not row[1] or job.best_estimate.is_fitted(row[1]) for row in rows]
        sql.load(con, "measured", columns | {"place": range(len(rows))}, "temp table")
        sql.build(con, "value/model_point_errors")


def _totals(con: sql.Connection, job: Job) -> dict[tuple[str, str | None], float]:
    """By measure and scenario, over the policies in force."""
    count = policy_columns(con).row_count
    sums = {"policies": "row_policies", "sum_insured": f"sum_insured::decimal(28, 6) * {count}"}
    sums |= {name: name for name in amounts_of(job)}
    listed = ", ".join(f"coalesce(sum({x}), 0)::double" for x in sums.values())
    query = f"select {listed} from {policy_rows(con)} where status = 'in_force'"
    totals: dict[tuple[str, str | None], float] = {
        (name, None): x for name, x in zip(sums, con.execute(query).fetchall()[0], strict=True)
    }
    by_scenario = con.execute(f"{scenario_totals(job)} order by scenario").fetchall()
    return totals | {("best_estimate", name): amount for name, amount in by_scenario}
