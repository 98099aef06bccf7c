"""From the findings on a run's data to its warnings, and to the audit of the suite `data`."""

from collections.abc import Sequence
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
from ....readers.warning_codes import code_of, coded
from ....store.draft import Draft
from ....store.history import UnreadableRun, far_later
from ..suites import Audit, audit
from . import Finding, warning
from .changed_inputs import OF_THE_NET_RESERVE, InputHashes, changed_inputs, changed_settings
from .plausibility import against_control, high_interest, implausible, kinds_of_row
from .premiums import odd_premiums
from .previous_run import Previous
from .prior_period import compare, years_between
from .settings_warnings import of_inputs


class Gates(NamedTuple):
    control: ControlSettings | None
    suites: list[UserSuite]


class Findings(NamedTuple):
    all: list[Finding]
    compared: bool
    """Whether the previous run, if there is one, could be read."""

    @property
    def warnings(self) -> list[str]:
        return [finding.subject for finding in self.all if finding.check == "warnings"]


class Examination(NamedTuple):
    warnings: list[str]
    compared: bool
    audit: Audit


@task()
def examine_data(job: Job, draft: Draft, gates: Gates) -> Examination:
    """Look for signs of a wrong input: in itself, in its control totals, and since the last run."""
    config, previous_id = draft.config, (draft.previous or {}).get("run_id")
    with job.space.results(read_only=True) as con:
        store = draft.folder.parent
        found = examine(con, job, config, gates.control, draft.hashes, store, previous_id)
        return Examination(found.warnings, found.compared, _audit(con, config, found.all))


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
) -> Findings:
    """Every finding on the data. Until the policies are `valued`, they are not compared."""
    findings = list(map(warning, of_inputs(con, job, config)))
    findings += against_control(con, job, control) if control else []
    previous, before, changes = None, None, list[Finding]()
    if previous_id:
        try:
            earlier = Previous(store / "runs" / previous_id)
            before = kinds_of_row(con, earlier.tables)
            before["years_ago"] = years_between(earlier.day, job.day)
            settings = changed_settings(config, hashes, earlier)
            changes += changed_inputs(con, job, settings, hashes, earlier)
            if valued:
                revalued = any(change.startswith(OF_THE_NET_RESERVE) for change in settings)
                changes += compare(con, job, earlier, config.checks, revalued)
            previous = earlier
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
        findings.append(warning(coded("date-long-ago", text)))
    now = kinds_of_row(con, {name: name for name in ("reconciliation", "cells", "contracts")})
    findings += [*implausible(con, job, now, before), *high_interest(con, config, previous)]
    if valued and job.has("premium"):
        findings += odd_premiums(con, job, previous)
    return Findings(findings + changes, previous is not None or not previous_id)


def _not_compared(store: Path, run_id: str, cause: str) -> Finding:
    """Nobody knows how much has changed, and that fails any `max_change`."""
    text = (
        f"the previous run, {run_id}, cannot be read, so nothing was compared with it: {cause}; "
        f"or value that date's extract again, with `run --date {run_id[:10]} --force`, and sign "
        f"it if this one was signed; or do without it, with `withdraw {store / 'runs' / run_id} "
        "REASON`"
    )
    return Finding("change", text, float("nan"))


def limits(config: Config) -> dict[str, float]:
    """The checks on the data that this configuration has, each with its largest size."""
    checks = config.checks
    return {
        **({"control_gap": 0} if config.portfolio.control else {}),
        "change": checks.max_change,
        "unchanged": 0,
        "quarantined": checks.max_quarantined,
        "implausible": 0,
        "premiums": 0,
        **({"warnings": 0} if checks.warnings == "fail" else {}),
    }


def judged(config: Config, findings: Sequence[Finding]) -> list[Finding]:
    """The findings that have a limit. A warning that the project knows has none."""
    checks, known = limits(config), config.checks.known_warnings
    return [f for f in findings if f.check in checks and code_of(f.subject) not in known]


def _audit(con: sql.Connection, config: Config, findings: Sequence[Finding]) -> Audit:
    suite, asked = expectations.suite("data"), limits(config)
    suite["expectations"] = [e for e in suite["expectations"] if e["kwargs"]["column"] in asked]
    # A check fails if it has no row to judge, and these two have none when all is well.
    rows = [Finding(check, "this run", 0) for check in ("implausible", "warnings")]
    rows += judged(config, findings)
    sql.load(con, "findings", sql.by_column(("measure", "subject", "size"), rows), "temp table")
    return audit(con, suite, {"measures": list(asked)}, asked)
