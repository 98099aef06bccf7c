"""The gates. An audit is a query on the results, and its suite says what the rows must meet."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ... import expectations, sql
from ...engine.job import Job
from ...engine.lookups import load_bases
from ...engine.processes import with_great_expectations
from ...engine.progress import detail
from ...engine.runner import task
from ...expectations.judge import verdicts
from ...store.acceptance import Acceptance, name_of
from ...store.runs import name_failed
from ..ingest.duplicate_ids import Hashes, find_duplicates
from .model_points import model_point_names
from .row_totals import KEPT, audit_names, row_totals
from .tie_out import Shown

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


class SuiteResult(NamedTuple):
    checks: list[Check]

    @property
    def failure(self) -> str:
        failed = [check.description for check in self.checks if check.blocks]
        return name_failed(failed) if failed else ""


def with_accepted(checks: Sequence[Check], acceptance: Acceptance) -> list[Check]:
    """The checks, with those failures marked that the user overrides."""
    names = [name_of(vars(check)) if check.success is False else None for check in checks]
    accepted = acceptance.overrides(list(filter(None, names)))
    return [replace(c, accepted=name in accepted) for c, name in zip(checks, names, strict=True)]


class Domain(NamedTuple):
    """Expectations that apply to the same rows of an audit. `frame` stands for so many `rows`."""

    expectations: list[Any]
    frame: pd.DataFrame
    rows: int


@dataclass(frozen=True)
class Audit:
    """A suite with the rows that it judges. `parameters` fill its bounds."""

    suite: Mapping[str, Any]
    domains: list[Domain]
    parameters: dict[str, float]

    def __str__(self) -> str:
        return str(self.suite["name"])


@task("Validating")
def run_audits(job: Job, suspects: Sequence[Hashes], shown: Sequence[Shown]) -> list[Audit]:
    """Run the query of each suite on the results."""
    applies = {
        "data": False,  # which `examine_data` runs
        "cash_flows": job.best_estimate,
        "forecast": job.forecasts,
        "capital": job.best_estimate and job.best_estimate.risk_margin,
        "model_points": job.best_estimate and job.best_estimate.model_points,
        "segments": job.by,
        "interest_reserve": job.reference_curves,
        "treaties": job.treaties,
    }
    suites = [expectations.suite(name) for name in expectations.SUITES if applies.get(name, True)]
    with job.space.results(read_only=True) as con:
        names = prepare_audits(con, job, suspects, shown)
        return [audit(con, suite, names, parameters(job)) for suite in suites]


def parameters(job: Job) -> dict[str, float]:
    """The bounds that the user sets."""
    points = job.best_estimate.model_points if job.best_estimate else None
    of_points = points.tolerance if points else None
    return {"tolerance": job.f_method.tolerance, "points_tolerance": of_points or 1}


def prepare_audits(
    con: sql.Connection, job: Job, suspects: Sequence[Hashes], shown: Sequence[Shown]
) -> dict[str, Any]:
    """Create the temporary tables that the audits share, and give the names for their templates."""
    for table in ("recursion", *row_totals(con, job)):
        rows = sql.parquet(job.space.work_table(table))
        con.execute(f"create or replace temp table {table} as from {rows}")
    sql.load(con, "shown", sql.by_column(Shown._fields, shown), "temp table")
    find_duplicates(con, job, [KEPT], suspects)
    load_bases(con, job)
    return audit_names(con, job) | model_point_names(con, job)


def audit(
    con: sql.Connection,
    suite: Mapping[str, Any],
    names: Mapping[str, Any],
    parameters: dict[str, float],
) -> Audit:
    by_condition: dict[str, list[Any]] = {}
    for expectation in suite["expectations"]:
        where = expectation.get("meta", {}).get("where", "true")
        by_condition.setdefault(where, []).append(expectation)
    query = sql.query(f"validate/{suite['name']}", **names)
    con.execute(f"create or replace temp table audit as {query}")
    return Audit(suite, [_domain(con, *item) for item in by_condition.items()], parameters)


def _domain(con: sql.Connection, where: str, ranges: list[Any]) -> Domain:
    """A row for which the condition is null, as a missing one is, belongs to the domain."""
    measures = [sql.name(expectation["kwargs"]["column"]) for expectation in ranges]
    columns = ", ".join(f"{name}::double as {name}" for name in measures)
    query = f"select subject, {columns} from audit where ({where}) is not false"
    rows = sql.one(con, f"select count(*) from ({query})")
    if rows > WHOLE_FRAME:
        query = " union ".join(
            f"({query} order by {position} {direction} nulls first, 1 limit {WORST_ROWS})"
            for position in range(2, len(measures) + 2)
            for direction in ("asc", "desc")
        )
    return Domain(ranges, con.execute(f"from ({query}) order by all").df(), rows)


@task(local=True)
def run_suite(audited: Audit) -> SuiteResult:
    """Have Great Expectations judge an audit's rows."""
    checks = []
    for domain in audited.domains:
        optional = audited.suite["meta"]["optional"]
        applies = domain.rows > 0 or not all(
            e.get("meta", {}).get("optional", optional) for e in domain.expectations
        )
        passed = _passed(audited, domain) if applies else {}
        checks += [_check(audited, domain, e, passed) for e in domain.expectations]
    for check in checks:
        detail.info("%s on %d rows: %s", check.verdict, check.rows, check.description)
    return SuiteResult(checks)


def _passed(audited: Audit, domain: Domain) -> dict[str, bool]:
    """Great Expectations judges the bounds. It would let no rows, or a null, pass them."""
    ranges, frame, _ = domain
    within = with_great_expectations(
        partial(verdicts, str(audited), ranges, frame, audited.parameters)
    )
    measures = [expectation["kwargs"]["column"] for expectation in ranges]
    return {m: within[m] and len(frame) > 0 and bool(np.isfinite(frame[m]).all()) for m in measures}


def _check(audited: Audit, domain: Domain, expectation: Any, passed: Mapping[str, bool]) -> Check:
    given, (_, frame, rows) = expectation["kwargs"], domain
    column, values = given["column"], frame[given["column"]]
    low, high = (
        audited.parameters[bound["$PARAMETER"]] if isinstance(bound, dict) else bound
        for bound in (given.get("min_value"), given.get("max_value"))
    )
    finite = values[np.isfinite(values)]
    excess = (finite - finite.clip(low, high)).abs().reindex(values.index).fillna(np.inf)
    in_words = audited.suite["meta"].get("in_words")  # its subjects say all that is wrong
    worst = [
        str(frame["subject"][row])
        + ("" if in_words else f": {column} is {'missing' if pd.isna(x) else f'{x:.6g}'}")
        for row, x in values[excess[excess > 0].nlargest(WORST_ROWS).index].items()
    ]
    return Check(
        str(audited),
        column,
        expectation["description"],
        expectation["notes"],
        (low, high),
        rows,
        passed.get(column),
        (float(finite.min()), float(finite.max())) if len(finite) else (None, None),
        tuple(worst) if rows or not passed else ("there are no rows to check",),
    )
