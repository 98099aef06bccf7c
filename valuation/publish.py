"""The end of a run: its files, its manifest, and its move into the store."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from pathlib import Path
from typing import Any

from .. import sql
from ..report.html import write_report
from ..store import dictionary, layout, lineage, manifest
from ..store.draft import Draft
from ..store.fingerprint import versions
from ..store.runs import Outcome
from .job import Job
from .parts import reading_of
from .progress import step
from .totals import totals
from .validate import Check


def publish(draft: Draft, job: Job, checks: Sequence[Check], flow_run_id: str | None) -> Outcome:
    """Store a run: under `runs` if it passed every check, and under `failed` otherwise."""
    failed = any(check.success is False for check in checks)
    destination = draft.folder.parent / ("failed" if failed else "runs") / draft.run_id
    with step("Storing the evidence" if failed else "Publishing"):
        with job.results() as con:
            figures = totals(con)
            outputs = {f"{table}.parquet": _export(con, table, job.run) for table in _tables(con)}
        outputs["results.duckdb"] = {"built_from": list(outputs)}
        with ThreadPoolExecutor(2) as pool:
            for output, facts in zip(
                outputs.values(), pool.map(_facts, (job.run / n for n in outputs)), strict=True
            ):
                output.update(facts)
        record = {
            "format_version": manifest.FORMAT_VERSION,
            "run_id": draft.run_id,
            "status": "failed" if failed else "published",
            "valuation_date": str(job.day),
            "started_at": draft.started_at.isoformat(),
            "fingerprint": draft.fingerprint,
            "prefect_flow_run_id": flow_run_id,
            "totals": figures,
            "methods": job.methods,
            "config": draft.config.model_dump(mode="json"),
            "inputs": _inputs(draft, job),
            "tables": job.table_notes,
            "versions": versions(),
            "outputs": outputs,
            "checks": [asdict(check) for check in checks],
        }
        with sql.connect(job.run / "results.duckdb", read_only=True) as con:
            write_report(con, record, job.bases, job.f_method, job.run / "report.html")
        outputs["report.html"] = {
            "built_from": ["results.duckdb"],
            **_facts(job.run / "report.html"),
        }
        events = lineage.events(record, destination)
        lineage.write(events, job.run / lineage.NAME)
        outputs[lineage.NAME] = {"built_from": [manifest.NAME], **_facts(job.run / lineage.NAME)}
        manifest.write(job.run, record)
        layout.commit(draft.folder, destination)
    if draft.config.lineage.url:
        lineage.send(events, draft.config.lineage.url)
    return Outcome("failed" if failed else "published", destination)


def _tables(con: sql.Connection) -> list[str]:
    return [name for (name,) in con.execute("show tables").fetchall()]


def _export(con: sql.Connection, table: str, folder: Path) -> dict[str, Any]:
    """Write a table as Parquet, and describe it in the database and for the manifest."""
    entry, relation = dictionary.tables()[table], con.table(table)
    columns = dict(zip(relation.columns, map(str, relation.types), strict=True))
    comments = [f"comment on table {table} is {sql.literal('One row per ' + entry['grain'])}"]
    comments += [
        f"comment on column {table}.{sql.name(column)} is {sql.literal(text)}"
        for column, text in entry["columns"].items()
        if column in columns
    ]
    con.execute(f"begin; {'; '.join(comments)}; commit")
    rows = sql.one(con, f"copy {table} to {sql.literal(folder / f'{table}.parquet')}")
    return {"rows": rows, "columns": columns, "built_from": entry["built_from"]}


def _facts(path: Path) -> dict[str, Any]:
    return {"sha256": layout.sha256(path), "bytes": path.stat().st_size}


def _inputs(draft: Draft, job: Job) -> list[dict[str, Any]]:
    settings = draft.config.tables
    read_as: dict[str, Any] = {
        "tables": {
            source: {n: job.table_notes[n] for n in settings if source in settings[n].sources()}
            for source in draft.hashes["tables"]
        },
        "portfolio": {label: reading_of(job, k).notes for k, (label, _) in enumerate(job.parts)},
        "config": {draft.config_name: {"format": "TOML"}},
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
