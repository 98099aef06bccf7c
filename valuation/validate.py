"""The validate stage: every suite in `expectations/`, on the frame that its audit returns."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from .. import sql
from .duplicates import find_duplicates
from .job import Job
from .parts import load_bases
from .progress import step
from .recheck import recheck
from .totals import tally

os.environ["GX_ANALYTICS_ENABLED"] = "false"
import great_expectations as gx

SUITES = Path(__file__).parent.parent / "expectations"
WORST_ROWS = 5
WHOLE_FRAME = 2_000
"""A larger audit is cut to the rows that are extreme, or null, in any measure."""


@dataclass(frozen=True)
class Check:
    """One expectation's result. `success` is None where the suite has nothing to apply to."""

    suite: str
    measure: str
    description: str
    reason: str
    bounds: tuple[float | None, float | None]
    rows: int
    success: bool | None
    observed: tuple[float | None, float | None] = (None, None)
    worst: tuple[str, ...] = ()


def validate(job: Job, only: str = "*") -> list[Check]:
    """Summarise the results, and run the suites whose names match `only`."""
    with step("Validating"), job.results() as con:
        tally(con, job)
        load_bases(con, job)
        recheck(con, job)
        kept = "from policy_reserves where status <> 'quarantined'"
        rows = sql.one(con, "select count(*) from policy_reserves")
        find_duplicates(con, kept, rows, len(job.parts) > 1)
        context = gx.get_context(mode="ephemeral")
        context.variables.progress_bars = {"globally": False}  # type: ignore[assignment]
        asset = context.data_sources.add_pandas("run").add_dataframe_asset("audit")
        batches = asset.add_batch_definition_whole_dataframe("whole")
        checks = []
        for path in sorted(SUITES.glob(f"{only}.json")):
            suite = json.loads(path.read_text(encoding="utf-8"))
            frame, rows = _audit(con, suite["name"], job)
            batch = batches.get_batch({"dataframe": frame})
            checks += _run(suite, batch, frame, rows, {"tolerance": job.f_method.tolerance})
    return checks


def _audit(con: sql.Connection, suite: str, job: Job) -> tuple[pd.DataFrame, int]:
    """An audit's frame, kept small, and the number of rows that it stands for."""
    audit = sql.query(
        f"validate/{suite}",
        kinds=job.reserve_kinds,
        surrenders=job.surrenders,
        counted="count" in con.table("policy_reserves").columns,
    )
    con.execute(
        "create or replace temp table audit as "
        f"select subject, columns(* exclude subject)::double from ({audit})"
    )
    rows = sql.one(con, "select count(*) from audit")
    query = "from audit"
    if rows > WHOLE_FRAME:
        query = " union ".join(
            f"(from audit order by {sql.name(measure)} {direction} nulls first limit {WORST_ROWS})"
            for measure in con.table("audit").columns[1:]
            for direction in ("asc", "desc")
        )
    return con.execute(f"from ({query}) order by all").df(), rows


def _run(
    suite: dict[str, Any], batch: Any, frame: pd.DataFrame, rows: int, parameters: dict[str, float]
) -> list[Check]:
    ranges = suite["expectations"]
    if not ranges:
        raise ValueError(f"the suite {suite['name']} expects nothing")
    guards = [
        {"type": "expect_column_values_to_not_be_null", "kwargs": {"column": e["kwargs"]["column"]}}
        for e in ranges
    ]
    guards.append({"type": "expect_table_row_count_to_be_between", "kwargs": {"min_value": 1}})
    applies = rows > 0 or not suite["meta"].get("optional")
    passed: dict[str | None, list[bool]] = {}
    if applies:
        whole = gx.ExpectationSuite(suite["name"], expectations=[*ranges, *guards])
        outcome = batch.validate(
            whole, result_format="BOOLEAN_ONLY", expectation_parameters=parameters
        )
        for result in outcome.results:
            column = result.expectation_config.kwargs.get("column")
            passed.setdefault(column, []).append(bool(result.success))

    checks = []
    for expectation in ranges:
        given = expectation["kwargs"]
        column, values = given["column"], frame[given["column"]]
        low, high = (
            parameters[bound["$PARAMETER"]] if isinstance(bound, dict) else bound
            for bound in (given.get("min_value"), given.get("max_value"))
        )
        success = all(passed[column] + passed[None]) if applies else None
        excess = (values - values.clip(low, high)).abs().fillna(float("inf"))
        worst = [
            f"{frame['subject'][row]}: {column} is {'missing' if pd.isna(x) else f'{x:.6g}'}"
            for row, x in values[excess[excess > 0].nlargest(WORST_ROWS).index].items()
        ]
        finite = values[values.abs() < float("inf")]
        checks.append(
            Check(
                suite["name"],
                column,
                expectation["description"],
                expectation["notes"],
                (low, high),
                rows,
                success,
                (float(finite.min()), float(finite.max())) if len(finite) else (None, None),
                tuple(worst) if rows or not applies else ("there are no rows to check",),
            )
        )
    return checks
