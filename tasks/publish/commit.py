"""The end of a run: its report, its lineage, its manifest, and its move into the store."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ... import sql
from ...engine.job import Job
from ...engine.progress import detail, progress
from ...engine.runner import task
from ...report.html import Report
from ...store import layout, lineage, manifest, parsed_inputs
from ...store.draft import Draft
from ...store.manifest import Manifest
from ...store.runs import Outcome
from ..validate.data.gates import Examination
from ..validate.suites import Check
from .hashes import FileFacts, describe_results, hash_file


@task(local=True)
def publish(
    job: Job,
    draft: Draft,
    report: Report,
    hashes: Sequence[tuple[str, FileFacts]],
    checks: Sequence[Check],
    data: Examination,
) -> Outcome:
    """Store a run: under `runs` if it passed every check, and under `failed` otherwise."""
    passed = any(check.success for check in checks) and not any(check.blocks for check in checks)
    outcome = Outcome(
        "published" if passed else "failed",
        draft.folder.parent / ("runs" if passed else "failed") / draft.run_id,
    )
    with progress("Publishing" if passed else "Storing the evidence"):
        with job.space.results(read_only=True) as con:
            report.add_second_opinion(con)
            run = report.run | {
                "status": outcome.status,
                "warnings": data.warnings,
                "previous_run": draft.previous if data.compared else None,
                "second_opinions": sql.one(con, sql.query("second_opinion/rows_valued")),
                "outputs": describe_results(con, job.space, dict(hashes)),
                "checks": [asdict(check) for check in checks],
            }
        events = _write_records(job, report, run, outcome.run_dir)
        layout.commit(draft.folder, outcome.run_dir)
    detail.info("Stored in %s", outcome.run_dir)
    if draft.config.lineage.url:
        lineage.send(events, draft.config.lineage.url)
    return outcome


def _write_records(job: Job, report: Report, run: Manifest, run_dir: Path) -> Any:
    """Write the files that are no tables, with the manifest last, and give the lineage's events."""
    space = job.space

    def add_output(name: str, *built_from: str) -> None:
        _, facts = hash_file.function(space, name)
        run["outputs"][name] = {"built_from": list(built_from), **facts}

    (space.run / "report.html").write_text(report.html(run), encoding="utf-8")
    add_output("report.html", space.database.name)
    (space.run / parsed_inputs.NAME).write_text(job.parsed.to_json(), encoding="utf-8")
    add_output(parsed_inputs.NAME, "tables", "curves", "assumptions")
    for path in sorted(space.run.glob("*.sql")):
        add_output(path.name)
    events = lineage.events(run, run_dir)
    lineage.write(events, space.run / lineage.NAME)
    add_output(lineage.NAME, manifest.NAME)
    manifest.write(space.run, run)
    return events
