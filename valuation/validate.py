"""The validate stage: the second opinion, the files, and every suite on what would be published."""

from collections.abc import Mapping
from dataclasses import asdict
from functools import partial
from typing import Any, NamedTuple

from .. import expectations, sql
from ..report.html import Report
from ..store.draft import Draft
from ..store.manifest import Manifest
from .duplicates import find_duplicates
from .export import export
from .job import Job
from .lookups import load_bases
from .opinion import second_opinion
from .parts import counting, further_amounts
from .progress import progress
from .recheck import recheck
from .record import record
from .runner import DIRECT, Runner
from .shown import read_back
from .suites import Suites
from .totals import amounts_of

READ_AS_FILES = ("policy_reserves", "summary")
"""These are summed from their Parquet files, which so are checked against the database."""


class Evidence(NamedTuple):
    """The manifest with its checks, and the report that was checked."""

    record: Manifest
    report: Report


def validate(draft: Draft, job: Job, runner: Runner = DIRECT) -> Evidence:
    suites = {name: expectations.suite(name) for name in expectations.SUITES}
    if not job.outlook:
        del suites["cash_flows"]
    runner.step("second opinion", partial(second_opinion, job, draft.config, draft.inputs))
    outputs = runner.step("write files", partial(export, job.space))
    files = {name: sql.parquet(job.space.run / f"{name}.parquet") for name in READ_AS_FILES}
    with progress("Validating"), job.space.results(read_only=True) as con:

        def draft_report() -> Evidence:
            return Evidence(record(con, draft, job, outputs, runner.flow_run_id), Report(con))

        evidence = runner.step("draft report", draft_report)
        names = runner.step("prepare audits", partial(prepare, con, job, evidence, files))
        gates = Suites(con, names, {"tolerance": job.f_method.tolerance})
        results = runner.each(
            "suite", {n: partial(gates.run, suite) for n, suite in suites.items()}
        )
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
