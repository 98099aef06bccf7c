"""A run's manifest, as far as it is known before the checks."""

from collections.abc import Sequence
from typing import Any

from .. import sql
from ..store import manifest
from ..store.corrections import corrections
from ..store.draft import Draft
from ..store.fingerprint import versions
from ..store.history import history
from .conventions import conventions
from .data_checks import Finding, compared
from .job import Job
from .parts import readings
from .totals import totals
from .warnings import of_inputs, of_results


def record(
    con: sql.Connection,
    draft: Draft,
    job: Job,
    outputs: dict[str, Any],
    flow_run_id: str | None,
    findings: Sequence[Finding],
) -> manifest.Manifest:
    rows = "select distinct input_file, input_row from second_opinion where input_row is not null"
    return {
        "format_version": manifest.FORMAT_VERSION,
        "run_id": draft.run_id,
        "status": "published",
        "valuation_date": str(job.day),
        "started_at": draft.started_at.isoformat(),
        "fingerprint": draft.fingerprint,
        "prefect_flow_run_id": flow_run_id,
        "totals": totals(con),
        "warnings": [
            *of_inputs(con, job, draft.config),
            *of_results(con, job),
            *(f.warning for f in findings if f.warning),
        ],
        "accepted": draft.accept,
        "previous_run": draft.previous if compared(findings) else None,
        "history": history(draft.folder.parent, job.day, draft.config_name),
        "second_opinions": sql.one(con, f"select count(*) from ({rows})"),
        "methods": {name: conventions(basis) for name, basis in job.bases.items()},
        "config": draft.config.model_dump(mode="json"),
        "inputs": _inputs(draft, job),
        "tables": job.table_notes,
        "versions": versions(),
        "corrections": list(corrections()),
        "outputs": outputs,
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
            source: _curve_notes(draft, job, source) for source in draft.hashes["assumptions"]
        },
        "portfolio": {label: r.notes for r in readings(job).values() for label in r.files},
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


def _curve_notes(draft: Draft, job: Job, source: str) -> dict[str, Any]:
    curves, notes = draft.config.curves, job.outlook.curve_notes if job.outlook else {}
    found = {name: notes[name] for name in notes if source in curves[name].sources()}
    return found or {"life shocks": {"format": "TOML"}}
