"""Running a suite of `expectations/` in Great Expectations, on the frame that its audit returns."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import pandas as pd

from .. import sql
from .progress import detail

os.environ["GX_ANALYTICS_ENABLED"] = "false"
import great_expectations as gx

WORST_ROWS = 5
WHOLE_FRAME = 2_000
"""A larger audit is cut to the rows that are extreme, or null, in any measure."""


@dataclass(frozen=True)
class Check:
    """One expectation's result. `success` is None where it applies to no row."""

    suite: str
    measure: str
    description: str
    reason: str
    bounds: tuple[float | None, float | None]
    rows: int
    success: bool | None
    observed: tuple[float | None, float | None] = (None, None)
    worst: tuple[str, ...] = ()


class Suites:
    """`names` fill the audits' templates, and `parameters` the suites' bounds."""

    def __init__(
        self, con: sql.Connection, names: Mapping[str, Any], parameters: dict[str, float]
    ) -> None:
        self.con, self.names, self.parameters = con, names, parameters
        context = gx.get_context(mode="ephemeral")
        context.variables.progress_bars = {"globally": False}  # type: ignore[assignment]
        asset = context.data_sources.add_pandas("run").add_dataframe_asset("audit")
        self.batches = asset.add_batch_definition_whole_dataframe("whole")

    def run(self, suite: Mapping[str, Any]) -> list[Check]:
        audit = sql.query(f"validate/{suite['name']}", **self.names)
        self.con.execute(f"create or replace temp table audit as {audit}")
        by_domain: dict[str, list[Any]] = {}
        for expectation in suite["expectations"]:
            by_domain.setdefault(expectation.get("meta", {}).get("where", "true"), []).append(
                expectation
            )
        checks = []
        for where, ranges in by_domain.items():
            frame, rows = self._frame(where, [e["kwargs"]["column"] for e in ranges])
            applies = rows > 0 or not all(
                e.get("meta", {}).get("optional", suite["meta"]["optional"]) for e in ranges
            )
            passed = self._passed(suite["name"], ranges, frame) if applies else {}
            checks += [self._check(suite["name"], e, frame, rows, passed) for e in ranges]
        for check in checks:
            verdict = {True: "Passed", False: "FAILED", None: "Not applicable"}[check.success]
            detail.info(
                "%s on %d rows: %s",
                verdict,
                check.rows,
                " ".join([check.description, *check.worst]),
            )
        return checks

    def _frame(self, where: str, measures: Sequence[str]) -> tuple[pd.DataFrame, int]:
        """The rows in a domain, kept few, and how many they stand for. A missing row is in it."""
        columns = ", ".join(f"{name}::double as {name}" for name in map(sql.name, measures))
        query = f"select subject, {columns} from audit where ({where}) is not false"
        rows = sql.one(self.con, f"select count(*) from ({query})")
        if rows > WHOLE_FRAME:
            query = " union ".join(
                f"({query} order by {position} {direction} nulls first, 1 limit {WORST_ROWS})"
                for position in range(2, len(measures) + 2)
                for direction in ("asc", "desc")
            )
        return self.con.execute(f"from ({query}) order by all").df(), rows

    def _passed(self, name: str, ranges: list[Any], frame: pd.DataFrame) -> dict[str, bool]:
        """Great Expectations judges the bounds. It would let no rows, or a null, pass them."""
        outcome = self.batches.get_batch({"dataframe": frame}).validate(
            gx.ExpectationSuite(name, expectations=ranges),
            result_format="BOOLEAN_ONLY",
            expectation_parameters=self.parameters,
        )
        passed = {}
        for result in cast(list[Any], outcome.results):
            measure = result.expectation_config.kwargs["column"]
            defined = len(frame) > 0 and np.isfinite(frame[measure]).all()
            passed[measure] = bool(result.success and defined)
        return {e["kwargs"]["column"]: passed[e["kwargs"]["column"]] for e in ranges}

    def _check(
        self,
        suite: str,
        expectation: Any,
        frame: pd.DataFrame,
        rows: int,
        passed: Mapping[str, bool],
    ) -> Check:
        given = expectation["kwargs"]
        column, values = given["column"], frame[given["column"]]
        low, high = (
            self.parameters[bound["$PARAMETER"]] if isinstance(bound, dict) else bound
            for bound in (given.get("min_value"), given.get("max_value"))
        )
        finite = values[np.isfinite(values)]
        excess = (finite - finite.clip(low, high)).abs().reindex(values.index).fillna(np.inf)
        worst = [
            f"{frame['subject'][row]}: {column} is {'missing' if pd.isna(x) else f'{x:.6g}'}"
            for row, x in values[excess[excess > 0].nlargest(WORST_ROWS).index].items()
        ]
        return Check(
            suite,
            column,
            expectation["description"],
            expectation["notes"],
            (low, high),
            rows,
            passed.get(column),
            (float(finite.min()), float(finite.max())) if len(finite) else (None, None),
            tuple(worst) if rows or not passed else ("there are no rows to check",),
        )
