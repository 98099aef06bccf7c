"""The end of a run: its report, its lineage, its manifest, and its move into the store."""

from ..store import layout, lineage, manifest
from ..store.draft import Draft
from ..store.runs import Outcome
from .export import facts
from .job import Job
from .progress import detail, progress
from .validate import Evidence


def publish(draft: Draft, job: Job, evidence: Evidence) -> Outcome:
    """Store a run: under `runs` if it passed every check, and under `failed` otherwise."""
    record, report = evidence
    passed = any(check["success"] for check in record["checks"]) and not manifest.failed(record)
    outcome = Outcome(
        "published" if passed else "failed",
        draft.folder.parent / ("runs" if passed else "failed") / draft.run_id,
    )
    record["status"], folder, outputs = outcome.status, job.space.run, record["outputs"]
    with progress("Publishing" if passed else "Storing the evidence"):
        (folder / "report.html").write_text(report.html(record), encoding="utf-8")
        outputs["report.html"] = {"built_from": ["results.duckdb"], **facts(folder / "report.html")}
        for path in sorted(folder.glob("*.sql")):
            outputs[path.name] = {"built_from": [], **facts(path)}
        events = lineage.events(record, outcome.run_dir)
        lineage.write(events, folder / lineage.NAME)
        outputs[lineage.NAME] = {"built_from": [manifest.NAME], **facts(folder / lineage.NAME)}
        manifest.write(folder, record)
        layout.commit(draft.folder, outcome.run_dir)
    detail.info("Stored in %s", outcome.run_dir)
    if draft.config.lineage.url:
        lineage.send(events, draft.config.lineage.url)
    return outcome
