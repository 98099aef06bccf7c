"""The table `second_opinion`: a sample's published figures beside those of `second_opinion/`.

That package is handed the configuration, the tables' rates and the rows' cells, and nothing that
the valuation made of them.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from .. import sql
from ..actuarial.projection.project import FLOWS
from ..data import built_in_products
from ..readers.settings.config import Config
from ..readers.settings.project import Inputs
from ..second_opinion.amounts import Figure
from ..second_opinion.best_estimate import life_shocks
from ..second_opinion.cells import Cell
from ..second_opinion.mortality import Table
from ..second_opinion.policy import Settings
from ..second_opinion.row import EXACTLY, Opinion, opinion_on
from ..second_opinion.totals import derived_columns
from .best_estimate import counted_rows, month_cells, project_book, scenarios_query
from .ingest import reduce_shapes
from .job import Job, read_table
from .lookups import load_bases
from .parts import open_part, reading_of, segmented_by, write
from .progress import detail, progress
from .sample import Sample, choose
from .study import TOTALS, study_inputs
from .totals import amounts_of

AT_ONCE = 20_000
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


def second_opinion(job: Job, config: Config, inputs: Inputs) -> None:
    settings, tables = config.model_dump(), _tables(job, config, inputs)
    settings["products"] |= built_in_products()
    settings["portfolio"]["further"] = config.portfolio.further
    if outlook := job.outlook:
        settings["curves"] = {name: tuple(curve) for name, curve in outlook.curves.items()}
        settings["shocks"] = outlook.shocks and outlook.shocks.model_dump()
        settings["scenarios"] = (settings["shocks"] or {}).get("scenarios", {}) | settings[
            "scenarios"
        ]
    totals: dict[Place, list[float]] = defaultdict(lambda: [0.0, 0.0])
    shapes, by = list[Path](), segmented_by(job)
    with progress("Getting a second opinion"), job.space.results() as con:
        sql.build(con, "validate/empty_opinion", None)
        names, sample = amounts_of(con), choose(con, job, config.checks.sample)
        for number, chosen in sample.items():
            label, own = job.parts[number][0], reading_of(job, number).carried
            carried = {name: own[name] for name in by.values() if name in own}
            for first in range(0, len(chosen), AT_ONCE):
                rows, lines = chosen[first : first + AT_ONCE], list[Line]()
                shapes.append(job.space.work / f"sample-{len(shapes)}.parquet")
                published = _published(con, label, rows, carried)
                for row, policy_id, filtered, others, cells in _input_rows(
                    job, number, rows, shapes[-1], carried
                ):
                    opinion = opinion_on(cells, filtered, settings, tables, names)
                    basis = opinion.texts.get("basis", "")
                    for found in _compare(published[row], opinion, policy_id):
                        lines.append(Line(basis or None, *found, label, row, policy_id))
                    for name, cell, ours in zip(carried, others, published[row][""], strict=True):
                        same = float(_alike(cell, ours))
                        lines.append(
                            Line(
                                basis or None,
                                f"{name} as read",
                                same,
                                1,
                                EXACTLY,
                                label,
                                row,
                                policy_id,
                            )
                        )
                    for table, column, key, (value, allowed) in opinion.totals:
                        sums = totals[basis, table, column, key]
                        sums[:] = sums[0] + (value or 0), sums[1] + allowed
                _store(con, lines)
        ours = _sample_totals(job, shapes) | _sample_scenarios(con, job, sample)
        _store(con, [*_total_lines(ours, totals), *_derived(con, settings, tables, job)])
        if settings.get("shocks"):
            _store(con, list(_life_shocks(con, settings["shocks"])))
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


def _published(
    con: sql.Connection, label: str, rows: Sequence[int], carried: Collection[str]
) -> dict[int, dict[str, Any]]:
    """The texts of the `carried` columns stand under an empty name, which no column can have."""
    numbers, texts = ", ".join(map(str, rows)), "".join(f"{sql.name(n)}::text, " for n in carried)
    columns = con.table("policy_reserves").columns
    own = columns[: columns.index("input_row") + 1]
    found = con.execute(
        f"select {', '.join(own)}, [{texts}] from policy_reserves "
        f"where input_row in ({numbers}) and input_file::text = ?",
        [label],
    )
    return {row[-2]: dict(zip([*own, ""], row, strict=True)) for row in found.fetchall()}


def _alike(cell: str | None, published: str | None) -> bool:
    """A column that is whole in one file and not in another is published with decimals."""
    return cell == published or bool(
        cell and re.fullmatch(rf"{re.escape(cell)}\.?0+", published or "")
    )


def _input_rows(
    job: Job, number: int, rows: Sequence[int], shapes: Path, carried: Mapping[str, str]
) -> Iterator[tuple[int, str | None, list[str | None], list[str | None], dict[str, Cell] | None]]:
    """Each row's number, id, and filtered, carried and own cells. This writes their shapes."""
    with open_part(job, number, rows) as (con, names):
        sql.build(con, "ingest/shapes", **names)
        write(con, "from shapes", shapes)
        if job.outlook:
            write(con, sql.query("ingest/months", **names), shapes.with_suffix(".months"))
        found = con.execute(
            sql.query("validate/sample_cells", **names | {"carried": carried})
        ).fetchall()
    for row, policy_id, repeated, filtered, others, *cells in found:
        by_name = dict(zip(names["interpreted"], cells, strict=True))
        sound = policy_id is not None and not repeated and not any(c.pop("fault") for c in cells)
        yield (
            row,
            policy_id,
            filtered,
            others,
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


def _sample_totals(job: Job, shapes: list[Path]) -> dict[Place, float | None]:
    """The sample's run-off, sensitivities and cash flows, by the code that makes the book's."""
    with job.space.connect() as con:
        con.execute(f"create view shapes as from {sql.parquet(*shapes)}")
        reduce_shapes(con, job)
        inputs = study_inputs(con, job, SMALL_BATCH)
        for module in TOTALS.values():
            module.study(inputs, con)
        ours: dict[Place, float | None] = {}
        for table in ("run_off", "interest_sensitivity", "mortality_sensitivity"):
            ours |= _by_place(con, table, f"from {table}")
        if job.outlook:
            months = sql.parquet(*(path.with_suffix(".months") for path in shapes))
            cells = month_cells(con, job, sql.parquet(*shapes), months)
            project_book(con, job, job.outlook, cells, None, SMALL_BATCH // 4)
            ours |= _by_place(
                con, "cash_flows", sql.query("validate/cash_flows_by_year", flows=FLOWS)
            )
    return ours


def _sample_scenarios(con: sql.Connection, job: Job, sample: Sample) -> dict[Place, float | None]:
    """The book's own query and factors, on the sample's rows."""
    if not (job.outlook and job.outlook.scenarios):
        return {}
    places = [(job.parts[number][0], row) for number, rows in sample.items() for row in rows]
    sql.load(
        con,
        "sampled",
        dict(zip(("file", "row"), zip(*places, strict=True), strict=True)),
        "temp table",
    )
    load_bases(con, job)
    rows = counted_rows(
        con,
        "input_row in (select row from sampled) "
        "and (input_file::text, input_row) in (select (file, row) from sampled)",
    )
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
