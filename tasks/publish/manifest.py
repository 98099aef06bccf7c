"""A run's manifest and report, as far as they are known before the checks."""

from typing import Any

from ... import sql
from ...engine.conventions import conventions, own_rates
from ...engine.job import Job
from ...engine.runner import flow_run_id, task
from ...report.html import Report
from ...store import manifest
from ...store.corrections import corrections
from ...store.draft import Draft
from ...store.fingerprint import versions
from ...store.history import history
from ...store.official import Standing
from .totals import totals, totals_of_studies


@task(local=True)
def draft_report(job: Job, draft: Draft) -> Report:
    """Gather what the report and the manifest will say, so that the tie-out can check it."""
    with job.space.results(read_only=True) as con:
        return Report(con, _manifest(con, job, draft))


def _manifest(con: sql.Connection, job: Job, draft: Draft) -> manifest.Manifest:
    """`publish` fills in what is empty here."""
    return {
        "format_version": manifest.FORMAT_VERSION,
        "run_id": draft.run_id,
        "status": "published",
        "valuation_date": str(job.day),
        "started_at": draft.started_at.isoformat(),
        "fingerprint": draft.fingerprint,
        "prefect_flow_run_id": flow_run_id(),
        "totals": totals(con) | totals_of_studies(con),
        "warnings": [],
        "accepted": draft.accept.text,
        "previous_run": None,
        "official_run": Standing(draft.folder.parent).official(job.day),
        "history": history(draft.folder.parent, job.day, draft.config_name),
        "second_opinions": 0,
        "methods": {
            n: conventions(basis) | own_rates(con, job, n) for n, basis in job.bases.items()
        },
        "config": draft.config.model_dump(mode="json"),
        "inputs": _inputs(draft, job),
        "tables": job.table_notes,
        "versions": versions(),
        "corrections": list(corrections()),
        "outputs": {},
        "checks": [],
    }


def _inputs(draft: Draft, job: Job) -> list[dict[str, Any]]:
    settings = draft.config.tables
    read_as: dict[str, Any] = {
        "tables": {
            source: {n: job.table_notes[n] for n in settings if source in settings[n].sources()}
            for source in draft.hashes["tables"]
        },
        "assumptions": {
            source: _assumption_notes(draft, job, source) for source in draft.hashes["assumptions"]
        },
        "portfolio": {label: r.notes for _, r in job.partitions for label in r.files},
        "config": {draft.config_name: {"format": "TOML"}},
        "query": {name: {"parameter": f"date = {job.day}"} for name in draft.hashes["query"]},
        "checks": {name: {"used as": "a check on the data"} for name in draft.hashes["checks"]},
    }
    hashes = {"config": {draft.config_name: draft.config_hash}, **draft.hashes}
    return [
        {
            "role": role,
            "name": name,
            "sha256": digest,
            "bytes": (draft.folder / "inputs" / digest).stat().st_size,
            "read_as": read_as[role][name],
        }
        for role, files in hashes.items()
        for name, digest in files.items()
    ]


def _assumption_notes(draft: Draft, job: Job, source: str) -> dict[str, Any]:
    if draft.config.currencies and source == draft.config.currencies.rates:
        return {"rates of exchange": {c: f"{rate!r}" for c, rate in job.exchange_rates.items()}}
    curves, notes = draft.config.curves, job.best_estimate.curve_notes if job.best_estimate else {}
    of_source = {name: notes[name] for name in notes if source in curves[name].sources()}
    return of_source or {"life shocks": {"format": "TOML"}}
