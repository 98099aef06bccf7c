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
from .parts import keep_order_if_small, read_parquet, reading_of, write
from .progress import step
from .totals import totals
from .validate import Check
from .warnings import warnings


def publish(draft: Draft, job: Job, checks: Sequence[Check], flow_run_id: str | None) -> Outcome:
    """Store a run: under `runs` if it passed every check, and under `failed` otherwise."""
    failed = any(check.success is False for check in checks)
    destination = draft.folder.parent / ("failed" if failed else "runs") / draft.run_id
    with step("Storing the evidence" if failed else "Publishing"):
        with job.results() as con:
            figures = totals(con)
            tables = _describe(con)
        outputs = _export(job, tables)
        record = {
            "format_version": manifest.FORMAT_VERSION,
            "run_id": draft.run_id,
            "status": "failed" if failed else "published",
            "valuation_date": str(job.day),
            "started_at": draft.started_at.isoformat(),
            "fingerprint": draft.fingerprint,
            "prefect_flow_run_id": flow_run_id,
            "totals": figures,
            "warnings": warnings(job),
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


def _describe(con: sql.Connection) -> list[str]:
    """Put the data dictionary into the database as comments, and name its tables."""
    tables, comments = [name for (name,) in con.execute("show tables").fetchall()], []
    for table in tables:
        entry, columns = dictionary.tables()[table], con.table(table).columns
        comments.append(
            f"comment on table {table} is {sql.literal('One row per ' + entry['grain'])}"
        )
        comments += [
            f"comment on column {table}.{sql.name(column)} is {sql.literal(text)}"
            for column, text in entry["columns"].items()
            if column in columns
        ]
    con.execute(f"begin; {'; '.join(comments)}; commit")
    return tables


def _export(job: Job, tables: list[str]) -> dict[str, dict[str, Any]]:
    """Write the tables as Parquet, and describe the files. Each is hashed as the next is made."""
    database, outputs = job.run / "results.duckdb", dict[str, dict[str, Any]]()
    with ThreadPoolExecutor(1) as pool, job.connect(database, read_only=True) as con:
        facts = {database.name: pool.submit(_facts, database)}
        for table in sorted(tables, key=lambda name: name != "policy_reserves"):
            path = job.run / f"{table}.parquet"
            keep_order_if_small(con, sql.one(con, f"select count(*) from {table}"))
            outputs[path.name] = {
                "rows": write(con, f"from {table}", path),
                "columns": sql.types(con, f"from {read_parquet(path)}"),
                "built_from": dictionary.tables()[table]["built_from"],
            }
            facts[path.name] = pool.submit(_facts, path)
    outputs[database.name] = {"built_from": list(outputs)}
    return {name: output | facts[name].result() for name, output in outputs.items()}


def _facts(path: Path) -> dict[str, Any]:
    layout.flush(path)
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
