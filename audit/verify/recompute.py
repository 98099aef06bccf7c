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
from ...store import dictionary
from ...store.corrections import Correction, corrections
from ...store.fingerprint import versions
from ...store.manifest import stored_input
from ...store.stored_config import config_of
from ...tasks.ingest.assumptions import read_table
from ...tasks.ingest.portfolio import gather_contracts
from ...tasks.publish.totals import totals, totals_of_studies
from ...tasks.value.summary import sums_of_policies
from ..stored_run import StoredRun
from .comparison import Difference, compare, same_rows


def recompute(run: StoredRun, threads: int | None = None) -> list[Difference]:
    """Everything in which today's code does not reproduce a run, digit for digit."""
    tables = {name: f"from {run.table(name)}" for name in run.tables}
    with TemporaryDirectory() as folder:
        job = run.job(Path(folder), threads)
        job = replace(job, space=replace(job.space, policies_in_database=False))  # which is quicker
        for _, path in job.files:
            run.intact(path, path.name)
        if "model_points" in tables:  # another processor's rounding could lead to other rows
            job = replace(job, stored_points=list(run.files("model_points")))
        job = ingest_portfolio(job)
        asked = _asked_today(job) if run.manifest["format_version"] < 3 else []
        derive(job)
        value(job)
        with job.space.connect() as con:
            differences = list(_within(con, run, tables))
        if earlier := run.manifest["format_version"] == 1:
            differences += _questions(run, job)
        if versions()["code"] == run.manifest["versions"]["code"]:
            get_second_opinion(job, run.config, run.inputs)
        else:  # another release may sample other rows; the table repeats figures and adds none
            tables.pop("second_opinion", None)
        with job.space.results() as con:
            reread = list(_rereadings(run, job)) if earlier else []
            differences += _against_today(con, run, job, tables, reread)
        return [*differences, *_in_inputs(run), *asked]


def _asked_today(job: Job) -> list[Difference]:
    """What the run took for granted, and today's release would not."""
    asked = []
    try:
        gather_contracts(replace(job, asks=True))
    except InputError as error:
        asked = [lines_of(fault)[0].rstrip(":") for fault in error.faults]
    asked += [
        f"products.{name}: lapsed for nothing, though it builds up savings; now it would not lapse"
        for name, product in job.products.items()
        if product.forfeits and (product.saves or product.lifelong)
    ]
    return [Difference("in doubt", *question.split(": ", 1)) for question in asked]


def _rereadings(run: StoredRun, job: Job) -> Iterator[Correction]:
    """Corrections of the readers since format 1. No setting undoes them."""
    for name, notes in run.manifest["tables"].items():
        if (ages := job.table_notes[name]["ages"]) != notes["ages"]:
            says = f"table {name} is read with the ages {ages}, not {notes['ages']}"
            yield Correction(says, "*", "true")
    for _, reading in job.partitions:
        if "merged cells" in reading.notes:
            says = f"a merged cell of {reading.label} holds for all its rows"
            yield Correction(says, "*", "true")


def _since(run: StoredRun) -> dict[str, Correction]:
    """The corrections that came after a run was made."""
    return {n: c for n, c in corrections().items() if n not in run.manifest["corrections"]}


def _in_inputs(run: StoredRun) -> Iterator[Difference]:
    """Corrections that recomputing cannot show, since the fault lies in a stored input."""
    for correction in _since(run).values():
        if correction.total and not run.manifest["totals"].get(correction.total):
            continue
        for source in (s for s in run.manifest["inputs"] if s["role"] == correction.input):
            stored = stored_input(run.folder, source["sha256"])
            if file_kind(stored) == "text" and re.search(
                correction.holds, decode(stored.read_bytes(), source["name"])[0]
            ):
                text = f"recomputed from {source['name']} as it was stored"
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


def _questions(run: StoredRun, job: Job) -> Iterator[Difference]:
    """Where a table was recomputed as it was read then, and would not be read so today."""
    given = config_of(run.manifest, as_read=False).tables
    for name in given:
        try:
            column = read_table(given, run.inputs, name)[1].get("column")
            today = column != job.table_notes[name].get("column") and f"takes column {column}"
        except InputError as error:
            today = f"asks: {error.faults[0]}"
        if today:
            yield Difference(
                "corrected", f"table {name}", f"recomputed as it was read. This release {today}"
            )


def _flat(figures: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, float]]:
    for name, figure in figures.items():
        if isinstance(figure, dict):
            yield from _flat(figure, f"{prefix}{name}.")
        else:
            yield prefix + name, figure


def _against_today(
    con: sql.Connection,
    run: StoredRun,
    job: Job,
    tables: Mapping[str, str],
    reread: list[Correction],
) -> list[Difference]:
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
        differences, used = compare(
            con, table, tables[table], of_table | following | {c.says: c for c in reread}, book
        )
        if table == "policy_reserves":
            changed = [later[name] for name in used if name in later]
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
