"""The validate stage: the second opinion, the files, and every suite on what would be published."""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from .. import expectations, sql
from ..report.html import Report
from ..store.draft import Draft
from ..store.manifest import Manifest
from .data_checks.gates import examine, judge, limits, measured, overridden, read_gates
from .data_checks.own import run_own
from .duplicates import find_duplicates
from .export import export
from .job import Job
from .lookups import load_bases
from .opinion import second_opinion
from .parts import counting, further_amounts, segmented_by
from .progress import progress
from .recheck import recheck
from .record import record
from .runner import DIRECT, Runner
from .shown import read_back
from .suites import Check, Suites
from .totals import amounts_of

READ_AS_FILES = ("policy_reserves", "summary", "segments")
"""These are summed from their Parquet files, which so are checked against the database."""


class Evidence(NamedTuple):
    """The manifest with its checks, and the report that was checked."""

    record: Manifest
    report: Report


def validate(draft: Draft, job: Job, runner: Runner = DIRECT) -> Evidence:
    config, own = draft.config, read_gates(draft.config, draft.inputs)
    idle = {"data", *["cash_flows"] * (not job.outlook), *["segments"] * (not job.by)}
    suites = {name: expectations.suite(name) for name in expectations.SUITES}
    runner.step("second opinion", partial(second_opinion, job, config, draft.inputs))
    outputs = runner.step("write files", partial(export, job.space))
    tables = {Path(n).stem: [job.space.run / n] for n in outputs if n.endswith(".parquet")}
    files = {name: sql.parquet(*tables[name]) for name in READ_AS_FILES if name in tables}
    previous = draft.previous and draft.folder.parent / "runs" / draft.previous["run_id"]
    with progress("Validating"), job.space.results(read_only=True) as con:
        examined = partial(examine, con, job, config, own.control, draft.hashes, previous or None)
        findings = runner.step("examine data", examined)

        def draft_report() -> Evidence:
            manifest = record(con, draft, job, outputs, runner.flow_run_id, findings)
            return Evidence(manifest, Report(con, manifest))

        def on_data(checks: Callable[[], list[Check]]) -> list[Check]:
            return list(overridden(checks(), draft.accept))

        evidence = runner.step("draft report", draft_report)
        names = runner.step("prepare audits", partial(prepare, con, job, evidence, files))
        gates = Suites(con, names, {"tolerance": job.f_method.tolerance})
        works = {n: partial(gates.run, suite) for n, suite in suites.items() if n not in idle}
        if limits(config):
            findings = measured(findings, evidence.record["warnings"])
            works["data"] = partial(on_data, partial(judge, con, config, findings))
        for suite in own.suites:
            works[suite.name] = partial(on_data, partial(run_own, job.space, tables, suite))
        results = runner.each("suite", works)
    evidence.record["checks"] = [asdict(check) for checks in results for check in checks]
    return evidence


def prepare(
    con: sql.Connection, job: Job, evidence: Evidence, files: Mapping[str, str]
) -> dict[str, Any]:
    """Create the temporary tables that the audits share, and give the names that they need."""
    amounts = amounts_of(con)
    names = {
        "amounts": amounts,
        "always_given": [
            name
            for name in amounts
            if name not in ("surrender_value", "paid_up_sum", "premium_gap")
        ],
        "further_amounts": further_amounts(job),
        "has_premium": "premium" in job.portfolio.further,
        "has_bonus": "bonus" in job.portfolio.further,
        "has_scenarios": bool(job.outlook and job.outlook.scenarios),
        "has_shocks": bool(job.outlook and job.outlook.shocks),
        "by": segmented_by(job),
        "projected": job.outlook is not None,
        "other_kinds": job.published_kinds[1:],
        **counting(con, "policy_reserves"),
        **files,
    }
    sql.build(con, "validate/tally", "temp table", **names)
    load_bases(con, job)
    recheck(con, job)
    rows = sql.one(con, "select count(*) from policy_reserves")
    kept = "from policy_reserves where status::text not in ('quarantined', 'excluded')"
    find_duplicates(con, kept, rows, len(job.parts) > 1)
    read_back(con, *evidence)
    return names
