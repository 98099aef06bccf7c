"""The validate stage: the second opinion, the files, and every suite on what would be published."""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from functools import partial
from typing import Any, NamedTuple

from .. import expectations, sql
from ..readers.settings.portfolio import ControlSettings
from ..report.html import Report
from ..store.draft import Draft
from ..store.manifest import Manifest
from .audits import audit_rows, names_for, recheck_job, sum_rows
from .data_checks import Finding
from .data_checks.gates import examine, judge, limits, measured, overridden, read_gates
from .data_checks.own import run_own
from .export import describe, export
from .job import Job
from .opinion import second_opinion
from .progress import progress
from .record import record
from .runner import DIRECT, Runner, meanwhile
from .shown import read_back
from .suites import Check, Suites


class Evidence(NamedTuple):
    """The manifest with its checks, and the report that was checked."""

    record: Manifest
    report: Report


def validate(draft: Draft, job: Job, runner: Runner = DIRECT) -> Evidence:
    config, own = draft.config, read_gates(draft.config, draft.inputs)
    idle = {"data", *["cash_flows"] * (not job.outlook), *["segments"] * (not job.by)}
    suites = {name: expectations.suite(name) for name in expectations.SUITES}
    second_opinion(job, config, draft.inputs, runner)
    runner.anywhere("describe tables", describe, job.space)
    with meanwhile(partial(runner.anywhere, "recheck contracts", recheck_job, job)) as rechecked:
        outputs = export(job, runner)
        with progress("Validating"), job.space.results(read_only=True) as con:
            audit_rows(job, runner)
            findings = runner.anywhere("examine data", _examine, draft, job, own.control)

            def draft_report() -> Evidence:
                manifest = record(con, draft, job, outputs, runner.flow_run_id, findings)
                return Evidence(manifest, Report(con, manifest))

            def on_data(checks: Callable[[], list[Check]]) -> list[Check]:
                return list(overridden(checks(), draft.accept))

            evidence = runner.step("draft report", draft_report)
            names = runner.step(
                "prepare audits", partial(prepare, con, job, evidence, rechecked.result)
            )
            gates = Suites(con, names, {"tolerance": job.f_method.tolerance})
            works = {n: partial(gates.run, suite) for n, suite in suites.items() if n not in idle}
            if limits(config):
                sizes = measured(findings, evidence.record["warnings"])
                works["data"] = partial(on_data, partial(judge, con, config, sizes))
            for suite in own.suites:
                works[suite.name] = partial(on_data, partial(run_own, job.space, suite))
            results = runner.each("suite", works)
    evidence.record["checks"] = [asdict(check) for checks in results for check in checks]
    return evidence


def _examine(draft: Draft, job: Job, control: ControlSettings | None) -> list[Finding]:
    store, previous = draft.folder.parent, (draft.previous or {}).get("run_id")
    with job.space.results(read_only=True) as con:
        return examine(con, job, draft.config, control, draft.hashes, store, previous)


def prepare(
    con: sql.Connection, job: Job, evidence: Evidence, recursion: Callable[[], Mapping[str, Any]]
) -> dict[str, Any]:
    """Create the temporary tables that the audits share, and give the names that they need."""
    sum_rows(con, job)
    read_back(con, *evidence)
    sql.load(con, "recursion", recursion(), "temp table")
    return names_for(con, job)
