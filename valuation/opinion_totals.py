"""The second opinion on figures that exist only as totals, and on the derived columns."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from .. import sql
from ..actuarial.projection.project import FLOWS
from ..second_opinion.amounts import Figure
from ..second_opinion.best_estimate import life_shocks
from ..second_opinion.mortality import Table
from ..second_opinion.policy import Settings
from ..second_opinion.row import EXACTLY
from ..second_opinion.totals import derived_columns
from .best_estimate import counted_rows, month_cells, project_book, scenarios_query
from .ingest import reduce_shapes
from .job import Job
from .lookups import load_bases
from .sample import Sample, among
from .study import TOTALS, study_inputs

SMALL_BATCH = 64
"""So that the sample, like a large book, is valued in several batches."""
TOTAL_COLUMNS = {
    "interest_sensitivity": "interest reserve_exact reserve_held reserve_actual reserve_bonus",
    "mortality_sensitivity": "epsilon reserve_exact reserve_held reserve_actual reserve_bonus",
    "run_off": "year reserve premiums benefits premiums_discounted benefits_discounted",
    "cash_flows": " ".join(["year", *FLOWS]),
    "scenarios": "scenario best_estimate change adverse_change",
}
"""The column that names a row, and then the totals."""
Place = tuple[str, str, str, float | str]
"""Basis, table, column and row."""


class Line(NamedTuple):
    basis: str | None
    figure: str
    ours: float | None
    other: float | None
    allowed: float
    input_file: str | None = None
    input_row: int | None = None
    policy_id: str | None = None


def lines_on_totals(
    con: sql.Connection,
    job: Job,
    sample: Sample,
    theirs: Mapping[Place, list[float]],
    settings: Settings,
    tables: Mapping[str, Table],
) -> Iterator[Line]:
    """`theirs` has the sample's totals by the second opinion, each with what rounding allows."""
    policy_classes = sorted(job.space.work.glob("sample-*.policy_classes"))
    yield from _total_lines(
        _sample_totals(job, policy_classes) | _sample_scenarios(con, job, sample), theirs
    )
    yield from _derived(con, settings, tables, job)
    if settings.get("shocks"):
        yield from _life_shocks(con, settings["shocks"])


def _sample_totals(job: Job, policy_classes: list[Path]) -> dict[Place, float | None]:
    """The sample's run-off, sensitivities and cash flows, by the code that makes the book's."""
    with job.space.connect() as con:
        con.execute(f"create view policy_classes as from {sql.parquet(*policy_classes)}")
        reduce_shapes(con, job)
        inputs = study_inputs(con, job, SMALL_BATCH)
        for module in TOTALS.values():
            module.study(inputs, con)
        ours: dict[Place, float | None] = {}
        for table in ("run_off", "interest_sensitivity", "mortality_sensitivity"):
            ours |= _by_place(con, table, f"from {table}")
        if job.outlook:
            months = sql.parquet(*(path.with_suffix(".months") for path in policy_classes))
            cells = month_cells(con, job, sql.parquet(*policy_classes), months)
            project_book(con, job, job.outlook, cells, None, SMALL_BATCH // 4)
            ours |= _by_place(
                con, "cash_flows", sql.query("second_opinion/cash_flows_by_year", flows=FLOWS)
            )
    return ours


def _sample_scenarios(con: sql.Connection, job: Job, sample: Sample) -> dict[Place, float | None]:
    """The book's own query and factors, on the sample's rows."""
    if not (job.outlook and job.outlook.scenarios):
        return {}
    load_bases(con, job)
    rows = counted_rows(con, among(con, sample))
    sums = "basis, scenario, sum(columns('best_estimate|change'))::double as '\\0'"
    return _by_place(
        con,
        "scenarios",
        f"select {sums} from ({scenarios_query(job, job.outlook, rows)}) group by all",
    )


def _by_place(con: sql.Connection, table: str, query: str) -> dict[Place, float | None]:
    key, *amounts = TOTAL_COLUMNS[table].split()
    rows = sql.rows(con, query)
    return {
        (row["basis"], table, name, row[key]): row[name]
        for row in rows
        for name in amounts
        if name in row
    }


def _total_lines(
    ours: Mapping[Place, float | None], other: Mapping[Place, list[float]]
) -> Iterator[Line]:
    # A projection has no rows for years without payments. Its allowance is the same in every year.
    allowed: dict[tuple[str, ...], float] = defaultdict(lambda: EXACTLY)
    for place, (_, slack) in other.items():
        allowed[place[:3]] = max(allowed[place[:3]], slack)
    for place in sorted({*ours, *other}):
        basis, table, column, row = place
        if place[1:] != ("run_off", "reserve", 0) or place in ours:
            absent = 0.0 if table in ("run_off", "cash_flows") else None
            figure = f"{table}.{column} at {TOTAL_COLUMNS[table].split()[0]} {row}"
            theirs = other[place][0] if place in other else absent
            yield Line(basis, figure, ours.get(place, absent), theirs, allowed[place[:3]])


def _life_shocks(con: sql.Connection, shocks: Settings) -> Iterator[Line]:
    sums = "select scenario, sum(columns('change$'))::double as '\\0' from scenarios group by all"
    ours = dict(con.execute("select risk, amount from life_shocks").fetchall())
    for risk, other in life_shocks(
        shocks, {row["scenario"]: row for row in sql.rows(con, sums)}
    ).items():
        yield Line(None, f"life_shocks.amount of {risk}", ours.get(risk), *other)


def _derived(
    con: sql.Connection, settings: Settings, tables: Mapping[str, Table], job: Job
) -> Iterator[Line]:
    rows = sql.rows(con, sql.query("second_opinion/first_ages"))
    ours = {(row["basis"], row["table"]): row for row in rows}
    for name, basis in settings["bases"].items():
        used = basis["table"]
        for table in sorted({used} if isinstance(used, str) else set(used.values())):
            found: dict[str, Figure] = derived_columns(tables[table], basis, job.day.year)
            for figure, other in found.items():
                value = ours.get((name, table), {}).get(figure)
                yield Line(name, f"{figure} at the first age of {table}", value, *other)
