"""The commands that look at inputs. They write nothing, and start no Prefect."""

from argparse import Namespace
from collections.abc import Iterator, Mapping
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from .. import sql
from ..actuarial.basis import check_interest
from ..engine.conventions import (
    conventions,
    describe,
    describe_assumptions,
    describe_margin,
    describe_treaty,
    own_rates,
    percent,
)
from ..engine.job import Job
from ..flows.ingest import ingest_assumptions, ingest_portfolio
from ..readers.errors import InputError
from ..readers.portfolio.other_columns import assumed
from ..readers.settings.changes import changed, parse_changes
from ..readers.settings.project import Project
from ..readers.tables.loading import load_table
from ..report.summary import aligned, booked_as, reconciliation_lines, window_of
from ..store.history import previous
from ..store.runs import hashes_of
from ..tasks.derive.commutation import commute
from ..tasks.ingest.portfolio import describe_faults
from ..tasks.publish.totals import reconciliation
from ..tasks.validate.data.gates import Gates, examine, judged, limits, read_gates
from ..tasks.value.projection_groups import projection_groups
from .output import say

TABLE_COLUMNS = {
    "age": "d",
    "qx": ".6f",
    "lx": ".2f",
    **dict.fromkeys(["Dx", "Nx", "Sx", "Cx", "Mx", "Rx"], ".4f"),
    "k1": ".6f",
}


def check(arguments: Namespace) -> int:
    project = Project.open(arguments.config, arguments.date)
    with TemporaryDirectory() as folder:
        project = project.fetched(Path(folder))
        gates = read_gates(project.config, project.inputs)
        job = ingest_assumptions(Path(folder), project.config, project.inputs)
        lines = [f"Valuation date {job.day}"]
        for name, notes in job.table_notes.items():
            lines += _section(f"Table {name}", notes)
        for name, basis in job.bases.items():
            tables = {f"table {sex}": table.name for sex, table in basis.tables.items()}
            rates = {
                "interest": percent(basis.interest),
                "mortality factor": f"{basis.mortality_factor:g}",
            }
            lines += _section(f"Basis {name}", tables | rates | conventions(basis))
        for name, notes in job.best_estimate.curve_notes.items() if job.best_estimate else ():
            lines += _section(f"Curve {name}", notes)
        if products := {name: describe(job.products[name]) for name in project.config.products}:
            lines += _section("Products", products)
        lines += _balance_sheet(job)
        lines += [f"Skipped as a working file: {name}" for name in project.skipped]
        job = ingest_portfolio(job)
        for _, reading in job.partitions:
            lines += _section(f"Portfolio {reading.label}", reading.notes)
            lines += ["", "Assumed, for want of a column"]
            lines += [f"  {text}" for text in assumed(reading.headers)]
        with job.space.results() as con:
            for name in job.bases:
                if own := own_rates(con, job, name):
                    lines += _section(f"Rows on basis {name}", own)
            lines += _best_estimate(con, job)
            lines += ["", *reconciliation_lines(reconciliation(con))]
            lines += [f"quarantined: {fault}" for fault in describe_faults(con)]
            on_data, stops = _on_data(con, job, project, gates)
    say(*lines, *on_data)
    return int(stops)


def _on_data(
    con: sql.Connection, job: Job, project: Project, gates: Gates
) -> tuple[list[str], bool]:
    """The checks on the data that need no valuation, and whether they would stop a run."""
    config, before = project.config, previous(project.store, job.day, project.path.name)
    run_id, hashes = (before["run_id"], hashes_of(project.inputs)) if before else (None, {})
    found = examine(con, job, config, gates.control, hashes, project.store, run_id, valued=False)
    lines = [f"Warning: {text}" for text in found.warnings]
    if before and found.compared:
        lines.append(f"A run also compares policies and totals with {before['run_id']}.")
    lines += [f"A run also holds its results to {suite.name}." for suite in gates.suites]
    most = limits(config)
    failed = [f for f in judged(config, found.all) if not abs(f.size) <= most[f.check]]
    lines += [f"Failed ({f.check}): {f.subject}" for f in failed if f.check != "warnings"]
    if failed:
        options = " ".join(dict.fromkeys(f'--accept "{f.check}=REASON"' for f in failed))
        lines.append(f"A run would stop here, unless it is given {options}")
    return lines, bool(failed)


def _balance_sheet(job: Job) -> Iterator[str]:
    if job.booking.running_costs or job.reference_curves:
        booked = {"booked": booked_as(job.booking, job.has("bonus"))}
        window = {"interest reserve": window_of(job.booking)} if job.reference_curves else {}
        yield from _section("Booking", booked | window)
    if job.exchange_rates:
        reporting = next(iter(job.exchange_rates))
        rates = {f"1 {code}": f"{rate!r} {reporting}" for code, rate in job.exchange_rates.items()}
        yield from _section("Rates of exchange", rates)
    for name, treaty in job.treaties.items():
        yield from _section(f"Treaty {name}", describe_treaty(treaty))


def _best_estimate(con: sql.Connection, job: Job) -> Iterator[str]:
    """Each set of assumptions once, with the products and bases that it applies to."""
    alike: dict[tuple[tuple[str, str], ...], dict[str, list[str]]] = {}
    groups = projection_groups(con, job, job.best_estimate) if job.best_estimate else ()
    for basis, product in dict.fromkeys(group.place for group in groups):
        notes = tuple(describe_assumptions(job, basis, product).items())
        alike.setdefault(notes, {}).setdefault(basis, []).append(product)
    for notes, bases in alike.items():
        applies = {f"on basis {name}": ", ".join(products) for name, products in bases.items()}
        yield from _section("Best estimate", applies | dict(notes))
    if job.best_estimate and (points := job.best_estimate.model_points):
        tolerance = f"{points.tolerance:g} of the value of outgo" if points.tolerance else "none"
        yield from _section(
            "Model points", {"at most": f"{points.points:,}", "tolerance": tolerance}
        )
    if job.best_estimate and job.best_estimate.risk_margin:
        yield from _section("Risk margin", describe_margin(job.best_estimate))


def _section(title: str, notes: Mapping[str, str]) -> list[str]:
    return ["", title, *aligned(list(notes.items()), left=2)]


def table(arguments: Namespace) -> int:
    try:
        interest = check_interest(arguments.interest)
    except ValueError as error:
        raise InputError(f"--interest: {error}") from None
    settings = changed({}, parse_changes(arguments.set, "column=qx"))
    if "source" in settings:
        raise InputError("--set source: the table is named by SOURCE; leave this out")
    mortality = load_table(arguments.source, **settings)
    year = mortality.improvement.base_year if mortality.improvement else date.today().year
    if arguments.year is not None and not 1800 <= (year := arguments.year) <= 2500:
        raise InputError("--year: give a year from 1800 to 2500")
    if mortality.by_year and arguments.year is None:
        say(f"This table has rates by year. These are for {year}; see --year.", to_stderr=True)
    ages, q, age = mortality.ages, mortality.in_year(year), arguments.entry_age
    if age is not None:
        if age not in (possible := np.flatnonzero(mortality.horizon)):
            raise InputError(f"--entry-age: give an age from {possible[0]} to {possible[-1]}")
        ages = age + np.arange(mortality.horizon[age])
        q = mortality.rates(np.array([age]), len(ages), np.array([year]))[:, 0]
    with sql.connect() as con:
        commute(con, "table commutation", [("", "", interest, ages, q)])
        rows = con.execute(f"select {', '.join(TABLE_COLUMNS)} from commutation").fetchall()
    if arguments.csv:
        lines = [
            ",".join("" if x is None else str(x) for x in row) for row in (TABLE_COLUMNS, *rows)
        ]
    else:
        forms = TABLE_COLUMNS.values()
        cells = [
            ["" if x is None else format(x, f) for x, f in zip(row, forms, strict=True)]
            for row in rows
        ]
        lines = aligned([list(TABLE_COLUMNS), *cells], left=0, indent="")
    say(*lines)
    return 0
