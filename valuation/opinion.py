"""The table `second_opinion`: a sample's published figures beside those of `second_opinion/`.

That package is handed the configuration, the tables' rates and the rows' cells, and nothing that
the valuation made of them.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from .. import sql
from ..data import built_in_products
from ..readers.settings.config import Config
from ..readers.settings.project import Inputs
from ..second_opinion.amounts import Figure
from ..second_opinion.cells import Cell
from ..second_opinion.mortality import Table
from ..second_opinion.policy import Settings
from ..second_opinion.row import EXACTLY, Opinion, opinion_on
from ..second_opinion.totals import derived_columns
from .ingest import reduce_shapes
from .job import Job, read_table
from .parts import open_part, write
from .progress import detail, progress
from .sample import choose
from .study import TOTALS, study_inputs
from .totals import amounts_of

AT_ONCE = 20_000
SMALL_BATCH = 64
"""So that the sample, like a large book, is valued in several batches."""
TOTAL_COLUMNS = {
    "interest_sensitivity": "interest reserve_exact reserve_held reserve_actual reserve_bonus",
    "mortality_sensitivity": "epsilon reserve_exact reserve_held reserve_actual reserve_bonus",
    "run_off": "year reserve premiums benefits premiums_discounted benefits_discounted",
}
"""The column that names a row, and then the totals."""
Place = tuple[str, str, str, float]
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


def second_opinion(job: Job, config: Config, inputs: Inputs) -> None:
    settings, tables = config.model_dump(), _tables(job, config, inputs)
    settings["products"] |= built_in_products()
    settings["portfolio"]["further"] = config.portfolio.further
    totals: dict[Place, list[float]] = defaultdict(lambda: [0.0, 0.0])
    shapes: list[Path] = []
    with progress("Getting a second opinion"), job.space.results() as con:
        sql.build(con, "validate/empty_opinion", None)
        names, sample = amounts_of(con), choose(con, job, config.checks.sample)
        for number, chosen in sample.items():
            label = job.parts[number][0]
            for first in range(0, len(chosen), AT_ONCE):
                rows, lines = chosen[first : first + AT_ONCE], list[Line]()
                shapes.append(job.space.work / f"sample-{len(shapes)}.parquet")
                published = _published(con, label, rows)
                for row, policy_id, filtered, cells in _input_rows(job, number, rows, shapes[-1]):
                    opinion = opinion_on(cells, filtered, settings, tables, names)
                    basis = opinion.texts.get("basis", "")
                    for found in _compare(published[row], opinion, policy_id):
                        lines.append(Line(basis or None, *found, label, row, policy_id))
                    for table, column, key, (value, allowed) in opinion.totals:
                        sums = totals[basis, table, column, key]
                        sums[:] = sums[0] + (value or 0), sums[1] + allowed
                _store(con, lines)
        _store(con, [*_sample_totals(job, shapes, totals), *_derived(con, settings, tables, job)])
    detail.info("%s rows were valued again", f"{sum(map(len, sample.values())):,}")


def _tables(job: Job, config: Config, inputs: Inputs) -> dict[str, Table]:
    """The tables' rates as plain lists, before any shift of age."""
    tables = {}
    for name, settings in config.tables.items():
        table = job.tables[name]
        if settings.age_shift:
            unshifted = config.tables | {name: settings.model_copy(update={"age_shift": 0})}
            table = read_table(name, unshifted, inputs)[0]
        scale, select = table.improvement, [] if table.select is None else table.select.tolist()
        tables[name] = Table(
            dict(enumerate(table.q.tolist(), table.first_age)),
            dict(enumerate(select, table.select_first_age)),
            dict(enumerate(scale.rates.tolist(), scale.first_age)) if scale else {},
            scale.first_year if scale else 0,
            settings.base_year or 0,
            settings.age_shift,
        )
    return tables


def _published(con: sql.Connection, label: str, rows: Sequence[int]) -> dict[int, dict[str, Any]]:
    numbers = ", ".join(map(str, rows))
    query = f"from policy_reserves where input_row in ({numbers}) and input_file::text = ?"
    return {row["input_row"]: row for row in sql.rows(con, query, label)}


def _input_rows(
    job: Job, number: int, rows: Sequence[int], shapes: Path
) -> Iterator[tuple[int, str | None, list[str | None], dict[str, Cell] | None]]:
    """Each row's number, id, filtered cells and others. Their shapes are written on the way."""
    with open_part(job, number, rows) as (con, names):
        write(con, sql.query("ingest/shapes", **names), shapes)
        found = con.execute(sql.query("validate/sample_cells", **names)).fetchall()
    for row, policy_id, repeated, filtered, *cells in found:
        by_name = dict(zip(names["interpreted"], cells, strict=True))
        sound = policy_id is not None and not repeated and not any(c.pop("fault") for c in cells)
        yield (
            row,
            policy_id,
            filtered,
            (
                {n: Cell(**c, default=n in names["defaulted"]) for n, c in by_name.items()}
                if sound
                else None
            ),
        )


def _compare(
    ours: Mapping[str, Any], opinion: Opinion, policy_id: str | None
) -> Iterator[tuple[str, float | None, float | None, float]]:
    """A text is compared as a statement, which is 1 if it holds."""
    yield "policy_id as read", float(ours["policy_id"] == policy_id), 1, EXACTLY
    for name, text in opinion.texts.items():
        yield f"{name} is {text}", float(ours[name] == text), 1, EXACTLY
    for name, (value, allowed) in opinion.figures.items():
        yield name, None if ours.get(name) is None else float(ours[name]), value, allowed


def _sample_totals(job: Job, shapes: list[Path], other: Mapping[Place, list[float]]) -> list[Line]:
    """The sample's run-off and sensitivities, by the code that makes the book's."""
    ours: dict[Place, float | None] = {}
    with job.space.connect() as con:
        con.execute(f"create view shapes as from {sql.parquet(*shapes)}")
        reduce_shapes(con, job)
        inputs = study_inputs(con, job, SMALL_BATCH)
        for module in TOTALS.values():
            module.study(inputs, con)
        for table, columns in TOTAL_COLUMNS.items():
            key, *amounts = columns.split()
            for sums in sql.rows(con, f"from {table}"):
                ours |= {
                    (sums["basis"], table, name, sums[key]): sums[name]
                    for name in amounts
                    if name in sums
                }
    # A run-off has no rows for years without payments. Its allowance is the same in every year.
    allowed: dict[tuple[str, str], float] = defaultdict(lambda: EXACTLY)
    for (basis, table, _, _), (_, slack) in other.items():
        allowed[basis, table] = max(allowed[basis, table], slack)
    lines = []
    for place in sorted({*ours, *other}):
        basis, table, column, row = place
        if place[1:] == ("run_off", "reserve", 0) and place not in ours:
            continue
        absent = 0.0 if table == "run_off" else None
        figure = f"{table}.{column} at {TOTAL_COLUMNS[table].split()[0]} {row:g}"
        theirs = other[place][0] if place in other else absent
        lines.append(Line(basis, figure, ours.get(place, absent), theirs, allowed[basis, table]))
    return lines


def _derived(
    con: sql.Connection, settings: Settings, tables: Mapping[str, Table], job: Job
) -> Iterator[Line]:
    rows = sql.rows(con, sql.query("validate/first_ages"))
    ours = {(row["basis"], row["table"]): row for row in rows}
    for name, basis in settings["bases"].items():
        used = basis["table"]
        for table in sorted({used} if isinstance(used, str) else set(used.values())):
            found: dict[str, Figure] = derived_columns(tables[table], basis, job.day.year)
            for figure, other in found.items():
                value = ours.get((name, table), {}).get(figure)
                yield Line(name, f"{figure} at the first age of {table}", value, *other)


def _store(con: sql.Connection, lines: Sequence[Line]) -> None:
    columns = dict(zip(Line._fields, zip(*lines, strict=True), strict=True))
    differences = [None if a is None or b is None else a - b for _, _, a, b, *_ in lines]
    sql.append(con, "second_opinion", columns | {"difference": differences})
