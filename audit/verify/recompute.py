"""Valuing a stored run again from the store alone.

The stored Parquet files are compared with today's results, and the database and the manifest's
totals with those files, so that no copy of a figure is taken on trust.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import isclose
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ... import sql
from ...engine.job import Job
from ...flows.derive import derive
from ...flows.ingest import ingest_portfolio
from ...flows.validate import get_second_opinion
from ...flows.value import value
from ...readers.errors import InputError, lines_of
from ...readers.files.encodings import decode
from ...readers.files.grid import file_kind
from ...store import dictionary, old_findings, parsed_inputs
from ...store.corrections import Correction, corrections
from ...store.fingerprint import versions
from ...store.stored_config import as_extract_was_read
from ...tasks.ingest.questions import open_questions
from ...tasks.publish.totals import totals, totals_of_studies
from ...tasks.validate.second_opinion_totals import store_second_opinion
from ...tasks.value.summary import sums_of_policies
from ..stored_run import StoredRun
from .comparison import Difference, compare, same_rows
from .stored_rows import value_stored_rows


def recompute(run: StoredRun, threads: int | None = None) -> list[Difference]:
    """Everything in which today's code does not reproduce a run, digit for digit."""
    tables = {name: f"from {run.table(name)}" for name in run.tables}
    with TemporaryDirectory() as folder:
        job = run.job(Path(folder), run.parse_again(), threads)
        job = replace(job, space=replace(job.space, policies_in_database=False))  # which is quicker
        for _, path in job.files:
            run.intact(path, path.name)
        if "model_points" in tables:  # another processor's rounding could lead to other rows
            job = replace(job, stored_points=list(run.files("model_points")))
        with job.space.connect() as con:
            differences = list(_within(con, run, tables))
        return [
            *differences,
            *_in_parsed(run, job),
            *_from_extract(run, job, tables),
            *_in_inputs(run),
        ]


def _from_extract(run: StoredRun, job: Job, tables: Mapping[str, str]) -> list[Difference]:
    """Value the extract. Only where the code has changed may the stored rows take its place."""
    same_code = versions()["code"] == run.manifest["versions"]["code"]
    try:
        portfolio = as_extract_was_read(job.portfolio, run.manifest)
        valued = ingest_portfolio(replace(job, portfolio=portfolio))
        derive(valued)
        value(valued)
    except InputError as error:
        if same_code:
            raise
        return _from_rows(run, job, "; ".join(map(_first_line, error.faults[:3])))
    if same_code:
        store_second_opinion(valued, get_second_opinion(valued, run.config))
    return _against_today(run, valued, tables, same_code) + _asked_today(run, valued)


def _from_rows(run: StoredRun, job: Job, faults: str) -> list[Difference]:
    text = f"as today's readers refuse it ({faults}). The stored rows were valued in its place"
    valued, tables = value_stored_rows(run, job)
    differences = _against_today(run, valued, tables, same_code=False)
    return [Difference("unconfirmed", job.portfolio.source, text), *differences]


def _asked_today(run: StoredRun, job: Job) -> list[Difference]:
    """What the run took for granted, and today's release would not."""
    if not old_findings.was_not_asked(run.manifest):
        return []
    asked = list(map(_first_line, open_questions(job)))
    asked += old_findings.forfeitures(job.products)
    return [Difference("in doubt", *question.split(": ", 1)) for question in asked]


def _first_line(fault: str) -> str:
    return lines_of(fault)[0].rstrip(":")


def _in_parsed(run: StoredRun, job: Job) -> Iterator[Difference]:
    """Where today's readers make something else of the tables and curves than the run did."""
    files = run.inputs("tables")
    for name, today in old_findings.other_choices(run.manifest, files, job.table_notes):
        text = f"recomputed as it was read. This release {today}"
        yield Difference("corrected", f"table {name}", text)
    if not run.parsed:
        return
    stored, again = (dict(_flat(parsed.figures())) for parsed in (run.parsed, job.parsed))
    unequal = [key for key in stored | again if stored.get(key) != again.get(key)]
    apart = [key for key in unequal if not _close(stored.get(key), again.get(key))]
    if unequal:
        key = (apart or unequal)[0]
        text = f"whose {key} is {stored.get(key)}; the stored inputs give {again.get(key)}"
        yield Difference("differs" if apart else "rounding", parsed_inputs.NAME, text)


def _close(stored: object, again: object) -> bool:
    """Rates that come from a law of mortality may round otherwise on another processor."""
    if isinstance(stored, float) and isinstance(again, float):
        return isclose(stored, again, rel_tol=1e-9)
    return False


def _since(run: StoredRun) -> dict[str, Correction]:
    """The corrections that came after a run was made."""
    return {n: c for n, c in corrections().items() if n not in run.manifest["corrections"]}


def _in_inputs(run: StoredRun) -> Iterator[Difference]:
    """Corrections that recomputing cannot show, since the fault lies in a stored input."""
    for correction in _since(run).values():
        if correction.total and not run.manifest["totals"].get(correction.total):
            continue
        for name, stored in run.inputs(correction.input).items():
            if file_kind(stored) == "text" and re.search(
                correction.holds, decode(stored.read_bytes(), name)[0]
            ):
                text = f"recomputed from {name} as it was stored"
                yield Difference(
                    "corrected", correction.table, f"{text}. Since that release, {correction.says}"
                )


def _within(con: sql.Connection, run: StoredRun, tables: Mapping[str, str]) -> Iterator[Difference]:
    """Where the run's copies of its own figures disagree."""
    try:
        con.execute(f"attach {sql.literal(run.folder / 'results.duckdb')} as stored (read_only)")
        held = {name for (name,) in con.execute("show tables from stored").fetchall()}
    except sql.Error:
        held = set()
    only_files = {"policy_reserves"} - held if run.config.output.policies == "parquet" else set()
    for table in sorted({*tables, *held} - only_files):
        if table not in held or table not in tables:
            yield Difference(
                "differs", "results.duckdb", f"which does not go with the files on {table}"
            )
        elif not same_rows(con, tables[table], f"from stored.{sql.name(table)}"):
            con.execute(f"create view {sql.name(table)} as from stored.{sql.name(table)}")
            texts = [f.text for f in compare(con, table, tables[table], {}, 0)[0]]
            text = f"its {table} against {table}.parquet: {'; '.join(texts) or 'in its texts'}"
            yield Difference("differs", "results.duckdb", text)
    for table, query in tables.items():
        con.execute(f"create or replace view {sql.name(table)} as {query}")
    again = dict(_flat(totals(con) | totals_of_studies(con)))
    for name, stated in _flat(run.manifest["totals"]):
        if name not in again or not isclose(stated, again[name], rel_tol=1e-14, abs_tol=1e-9):
            yield Difference(
                "differs",
                "manifest.json",
                f"{name} is {stated:,}; its tables give {again.get(name, 0):,}",
            )


def _flat(figures: Any, place: str = "") -> Iterator[tuple[str, Any]]:
    """Each value in nested dicts and lists, with its place, as in `tables.men.q[40]`."""
    if isinstance(figures, dict):
        for name, inner in figures.items():
            yield from _flat(inner, f"{place}.{name}" if place else name)
    elif isinstance(figures, list):
        for k, inner in enumerate(figures):
            yield from _flat(inner, f"{place}[{k}]")
    else:
        yield place, figures


def _against_today(
    run: StoredRun, job: Job, tables: Mapping[str, str], same_code: bool
) -> list[Difference]:
    """Where the stored `tables` differ from those of the valued job."""
    if not same_code:  # another release may sample other rows; the table adds no figure
        tables = {name: query for name, query in tables.items() if name != "second_opinion"}
    with job.space.results() as con:
        return _compared(con, run, job, tables)


def _compared(
    con: sql.Connection, run: StoredRun, job: Job, tables: Mapping[str, str]
) -> list[Difference]:
    extracts = {reading.label: reading.notes for _, reading in job.partitions}
    reread = list(old_findings.rereadings(run.manifest, job.table_notes, extracts))
    later = _since(run)
    in_force = run.manifest["totals"]["reconciliation"]["in_force"]
    book = 1e-6 * (1 + in_force["input_rows"]) + 1e-12 * in_force["sum_insured"]
    made = {name for (name,) in con.execute("show tables").fetchall()}
    changed: list[Correction] = []
    all_differences: list[Difference] = []
    for table in sorted(tables, key=lambda name: name != "policy_reserves"):
        if table not in made:
            all_differences.append(Difference("differs", table, "which is no longer computed"))
            continue
        of_table = {name: c for name, c in later.items() if c.table == table}
        following = {
            c.says: c._replace(where="true") for c in changed if _follows(table, c, job, tables)
        }
        causes = of_table | following | {c.says: c for c in reread}
        differences, used = compare(con, table, tables[table], causes, book)
        if table == "policy_reserves":
            changed = [later[name] for name in used if name in later]
            # A row that is now valued may add a contract, which moves the numbers of the others.
            if whole_row := next((c for c in changed if not c.columns), None):
                causes["renumbered"] = whole_row._replace(where="true", columns=["contract_id"])
                differences, _ = compare(con, table, tables[table], causes, book)
        all_differences += differences
    verdicts = {difference[:2] for difference in all_differences}
    if {("rounding", "reserve_factors"), ("differs", "hyperbolas")} <= verdicts:
        stored = {"groups": tables["group_reserves"], "hyperbolas": tables["hyperbolas"]}
        if sql.one(con, sql.query("verify/regrouped", book=book, **stored)):
            all_differences = [
                f for f in all_differences if f.table not in ("group_reserves", "hyperbolas")
            ]
            all_differences.append(
                Difference(
                    "rounding", "group_reserves", "which hold the same reserves in other groups"
                )
            )
    return all_differences


def _follows(table: str, correction: Correction, job: Job, tables: Mapping[str, str]) -> bool:
    """Whether a table moves with policy rows that a correction has changed."""
    if table not in ("summary", "segments"):
        sources = {"portfolio", "contracts", "cells", "hyperbolas"}
        return not correction.columns and bool(
            sources & {*dictionary.tables()[table]["built_from"]}
        )
    # Then the stored totals must at least be those of the stored rows.
    with sql.connect() as stored:
        stored.execute(f"create view policy_reserves as {tables['policy_reserves']}")
        return same_rows(stored, tables[table], sums_of_policies(stored, job)[table].query)
