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
from .audits import audit_rows, names_for, sum_rows
from .data_checks import Finding
from .data_checks.gates import Gates, examine, judge, limits, measured, overridden
from .data_checks.own import run_own
from .export import Outputs, describe, export, export_tables
from .job import Job
from .opinion import second_opinion, store_opinion
from .progress import progress
from .recheck import published_premiums, recheck
from .record import record
from .runner import DIRECT, Runner, meanwhile
from .shown import read_back
from .study import with_helper
from .suites import Check, Suites

Works = dict[str, Callable[[], list[Check]]]


class Evidence(NamedTuple):
    """The manifest with its checks, and the report that was checked."""

    record: Manifest
    report: Report


def validate(draft: Draft, job: Job, own: Gates, runner: Runner = DIRECT) -> Evidence:
    """Python's work is paired with DuckDB's throughout, so that neither leaves a core idle."""
    with job.space.results(read_only=True) as con:
        again = partial(recheck, job, published_premiums(con))
    with meanwhile(partial(with_helper(job, runner).anywhere, "recheck contracts", again)) as done:
        with meanwhile(partial(_write_and_audit, job, runner)) as written:
            second_opinion(job, draft.config, draft.inputs, runner)
            with progress("Writing the Parquet files"):
                files = written.result()
        runner.anywhere("complete tables", _complete, job)

        with (
            progress("Validating"),
            job.space.results(read_only=True) as con,
            meanwhile(partial(_draft, draft, job, own.control, files, runner)) as drafted,
        ):
            runner.step("sum rows", partial(sum_rows, con, job))
            evidence, findings = drafted.result()
            names = runner.step(
                "prepare audits", partial(prepare, con, job, evidence, done.result())
            )
            sizes = measured(findings, evidence.record["warnings"])
            results = runner.each("suite", _gates(con, job, names), at_once=2)
            results += runner.each("suite", _data_checks(con, draft, job, own, sizes))
    evidence.record["checks"] = [asdict(check) for checks in results for check in checks]
    return evidence


def _gates(con: sql.Connection, job: Job, names: dict[str, Any]) -> Works:
    idle = {"data", *["cash_flows"] * (not job.outlook), *["segments"] * (not job.by)}
    gates = Suites(con, names, {"tolerance": job.f_method.tolerance})
    wanted = (name for name in expectations.SUITES if name not in idle)
    return {name: partial(gates.run, expectations.suite(name)) for name in wanted}


def _data_checks(
    con: sql.Connection, draft: Draft, job: Job, own: Gates, sizes: list[Finding]
) -> Works:
    def on_data(checks: Callable[[], list[Check]]) -> list[Check]:
        return list(overridden(checks(), draft.accept))

    works: Works = {}
    if limits(draft.config):
        works["data"] = partial(on_data, partial(judge, con, draft.config, sizes))
    for suite in own.suites:
        works[suite.name] = partial(on_data, partial(run_own, job.space, suite))
    return works


def _write_and_audit(job: Job, runner: Runner) -> Outputs:
    files = export_tables(job, runner)
    audit_rows(job, runner)
    return files


def _complete(job: Job) -> None:
    store_opinion(job)
    describe(job.space)


def _draft(
    draft: Draft,
    job: Job,
    control: ControlSettings | None,
    files: Outputs,
    runner: Runner,
) -> tuple[Evidence, list[Finding]]:
    outputs = runner.anywhere("describe files", export, job.space, files)
    findings = runner.anywhere("examine data", _examine, draft, job, control)

    def report() -> Evidence:
        with job.space.results(read_only=True) as con:
            manifest = record(con, draft, job, outputs, runner.flow_run_id, findings)
            return Evidence(manifest, Report(con, manifest))

    return runner.step("draft report", report), findings


def _examine(draft: Draft, job: Job, control: ControlSettings | None) -> list[Finding]:
    store, previous = draft.folder.parent, (draft.previous or {}).get("run_id")
    with job.space.results(read_only=True) as con:
        return examine(con, job, draft.config, control, draft.hashes, store, previous)


def prepare(
    con: sql.Connection, job: Job, evidence: Evidence, recursion: Mapping[str, Any]
) -> dict[str, Any]:
    """After `sum_rows`, create the other tables that the audits share, and give their names."""
    read_back(con, *evidence)
    sql.load(con, "recursion", recursion, "temp table")
    return names_for(con, job)
