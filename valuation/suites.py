"""Running a suite of `expectations/` in Great Expectations, on the frame that its audit returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from threading import Lock
from typing import Any

import numpy as np
import pandas as pd

from .. import sql
from ..expectations.judge import verdicts
from .helper import judged
from .progress import detail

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
    accepted: bool = False
    """It is a check on the data that failed, and `--accept` overrode it."""

    @property
    def verdict(self) -> str:
        return {True: "Passed", False: "FAILED", None: "Not applicable"}[self.success]

    @property
    def blocks(self) -> bool:
        return self.success is False and not self.accepted


class Suites:
    """`names` fill the audits' templates, and `parameters` the suites' bounds."""

    def __init__(
        self, con: sql.Connection, names: Mapping[str, Any], parameters: dict[str, float]
    ) -> None:
        self.con, self.names, self.parameters = con, names, parameters
        self.turn = Lock()

    def run(self, suite: Mapping[str, Any]) -> list[Check]:
        """One thread may run an audit while another's is being judged."""
        by_domain: dict[str, list[Any]] = {}
        for expectation in suite["expectations"]:
            by_domain.setdefault(expectation.get("meta", {}).get("where", "true"), []).append(
                expectation
            )
        with self.turn:
            audit = sql.query(f"validate/{suite['name']}", **self.names)
            self.con.execute(f"create or replace temp table audit as {audit}")
            frames = [
                self._frame(where, [e["kwargs"]["column"] for e in ranges])
                for where, ranges in by_domain.items()
            ]
        checks = []
        for ranges, (frame, rows) in zip(by_domain.values(), frames, strict=True):
            applies = rows > 0 or not all(
                e.get("meta", {}).get("optional", suite["meta"]["optional"]) for e in ranges
            )
            passed = self._passed(suite["name"], ranges, frame) if applies else {}
            checks += [self._check(suite["name"], e, frame, rows, passed) for e in ranges]
        for check in checks:
            detail.info(
                "%s on %d rows: %s",
                check.verdict,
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
        within = judged(partial(verdicts, name, ranges, frame, self.parameters))
        measures = [expectation["kwargs"]["column"] for expectation in ranges]
        return {
            m: within[m] and len(frame) > 0 and bool(np.isfinite(frame[m]).all()) for m in measures
        }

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
