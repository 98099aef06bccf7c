"""From the findings on a run's data to its warnings, and to the gates that `[checks]` asks for."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from .... import expectations, sql
from ....engine.job import Job
from ....engine.runner import task
from ....readers.portfolio.control import read_control
from ....readers.settings.config import Config
from ....readers.settings.portfolio import ControlSettings
from ....readers.settings.project import Inputs
from ....readers.user_suites import UserSuite, read_suites
from ....readers.warning_codes import code_of, coded, codes
from ....store.draft import Draft
from ....store.history import UnreadableRun, far_later
from ..suites import Audit, audit
from . import Finding, compared
from .changed_inputs import InputHashes, changed_inputs
from .plausibility import against_control, implausible, kinds_of_row
from .previous_run import Previous
from .prior_period import compare, years_between
from .settings_warnings import of_inputs, of_results


class Gates(NamedTuple):
    control: ControlSettings | None
    suites: list[UserSuite]


class Examination(NamedTuple):
    warnings: list[str]
    compared: bool
    """Whether the previous run, if there is one, could be read."""
    audits: list[Audit]
    """That of the suite `data`, if the configuration makes any finding stop a run."""


@task()
def examine_data(job: Job, draft: Draft, gates: Gates) -> Examination:
    """Look for signs of a wrong input: in itself, in its control totals, and since the last run."""
    config, store, previous_id = (
        draft.config,
        draft.folder.parent,
        (draft.previous or {}).get("run_id"),
    )
    with job.space.results(read_only=True) as con:
        findings = examine(con, job, config, gates.control, draft.hashes, store, previous_id)
        warnings = [*of_inputs(con, job, config), *of_results(con, job)]
        warnings += [finding.warning for finding in findings if finding.warning]
        audits = [data_audit(con, config, measured(findings, warnings))] if limits(config) else []
    accepted = bool(draft.accept)
    return Examination(
        warnings, compared(findings), [replace(a, accepted=accepted) for a in audits]
    )


def read_gates(config: Config, inputs: Inputs) -> Gates:
    control = config.portfolio.control
    if isinstance(control, str):
        control = read_control(inputs.checks[control], control, config.portfolio.decimal)
    return Gates(control, read_suites(inputs.checks))


def examine(
    con: sql.Connection,
    job: Job,
    config: Config,
    control: ControlSettings | None,
    hashes: InputHashes,
    store: Path,
    previous_id: str | None,
    valued: bool = True,
) -> list[Finding]:
    """Every finding on the data. Until the policies are `valued`, they are not compared."""
    findings = list(against_control(con, job, control)) if control else []
    before, changes = None, list[Finding]()
    if previous_id:
        try:
            previous = Previous(store / "runs" / previous_id)
            before = kinds_of_row(con, previous.tables)
            before["years_ago"] = years_between(previous.day, job.day)
            changes += changed_inputs(con, job, config, hashes, previous)
            if valued:
                changes += compare(con, job, previous, config.checks)
        except UnreadableRun as error:
            changes = [_not_compared(store, previous_id, str(error))]
        except (*sql.Unreadable, KeyError, ValueError) as error:
            cause = (
                f"reading it gave a {type(error).__name__}. Try the version of lifereserve that "
                "wrote it"
            )
            changes = [_not_compared(store, previous_id, cause)]
    if later := far_later(store, job.day):
        text = (
            f"the store already has a run of {later}, long after {job.day}; check the year of the "
            "valuation date"
        )
        findings.append(Finding("the valuation date", coded("date-long-ago", text)))
    now = kinds_of_row(con, {name: name for name in ("reconciliation", "cells", "contracts")})
    return [*findings, *implausible(job, now, before, config.checks.max_quarantined), *changes]


def _not_compared(store: Path, run_id: str, cause: str) -> Finding:
    """Nobody knows how much has changed, and that fails any `max_change`."""
    text = (
        f"the previous run, {run_id}, cannot be read, so nothing was compared with it: {cause}; "
        f"or value that date's extract again, with `run --date {run_id[:10]} --force`, and sign "
        f"it if this one was signed; or do without it, with `withdraw {store / 'runs' / run_id} "
        "REASON`"
    )
    warning = coded("previous-run-unreadable", text)
    return Finding("the previous run, which cannot be read", warning, "change", float("nan"))


def limits(config: Config) -> dict[str, float]:
    """The gates that the configuration asks for, each with its measure's largest size.

    Warnings are measured by code, and those that the project knows have no limit.
    """
    checks = config.checks
    given = {
        "control_gap": 0 if config.portfolio.control else None,
        "change": checks.max_change,
        "quarantined": checks.max_quarantined,
    }
    if checks.warnings == "fail":
        given |= {code: 0 for code in ("warnings", *codes()) if code not in checks.known_warnings}
    return {measure: limit for measure, limit in given.items() if limit is not None}


def measured(findings: Sequence[Finding], warnings: Sequence[str]) -> list[Finding]:
    """A warning's measure is its code, or `warnings` if it has none."""
    sizes = [finding for finding in findings if finding.measure]
    for code, count in Counter(map(code_of, warnings)).items():
        subject, measure = (f"[{code}]", code) if code in codes() else ("this run", "warnings")
        sizes.append(Finding(subject, "", measure, count))
    return sizes


def data_audit(con: sql.Connection, config: Config, findings: Sequence[Finding]) -> Audit:
    """The suite `data`, as far as the configuration asks for it, on `measured` findings."""
    suite, asked = expectations.suite("data"), limits(config)
    suite["expectations"] = [e for e in suite["expectations"] if e["kwargs"]["column"] in asked]
    rows = [Finding("this run", "", "warnings", 0)]  # a suite fails if it has no row to judge
    rows += [
        finding._replace(measure="warnings") if finding.measure in codes() else finding
        for finding in findings
        if finding.measure in asked
    ]
    sql.load(con, "findings", sql.by_column(Finding._fields, rows), "temp table")
    return audit(con, suite, {}, asked)
