"""The table `second_opinion`: a sample's published figures beside those of `second_opinion/`.

That package is handed the configuration, the tables' rates and the rows' cells, and nothing that
the valuation made of them.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from .. import sql
from ..data import built_in_products
from ..readers.portfolio.bundles import STRIDE
from ..readers.settings.config import Config
from ..readers.settings.project import Inputs
from ..second_opinion.cells import Cell
from ..second_opinion.mortality import Table
from ..second_opinion.policy import Settings
from ..second_opinion.row import EXACTLY, Opinion, opinion_on
from .ingest import write_shapes
from .job import Job, read_table
from .opinion_totals import Line, Place, lines_on_totals
from .parts import open_part, reading_of, readings, segmented_by, write
from .pieces import in_pieces, open_piece
from .progress import detail, progress
from .runner import DIRECT, Runner
from .sample import Sample, among, choose
from .totals import amounts_of

AT_ONCE = 20_000
Totals = dict[Place, list[float]]


def second_opinion(job: Job, config: Config, inputs: Inputs, runner: Runner = DIRECT) -> None:
    """Write the lines for `store_opinion`. This only reads the results, as others may meanwhile."""
    settings, tables = config.model_dump(), _tables(job, config, inputs)
    settings["products"] |= built_in_products()
    settings["portfolio"]["optional_columns"] = config.portfolio.optional_columns
    if outlook := job.outlook:
        settings["curves"] = {name: tuple(curve) for name, curve in outlook.curves.items()}
        settings["shocks"] = shocks = outlook.shocks and outlook.shocks.model_dump()
        settings["scenarios"] = (shocks or {}).get("scenarios", {}) | settings["scenarios"]
    with progress("Getting a second opinion"):
        sample, works = runner.anywhere("choose sample", _choose, job, config.checks.sample), {}
        for number, reading in readings(job).items():
            if own := [place for place in sample if place[0] in reading.files]:
                works[reading.label] = partial(_on_part, job, number, own, settings, tables)
        found = runner.spread("second opinion on", works)
        runner.anywhere("second opinion", _on_totals, job, sample, found, settings, tables)


def _choose(job: Job, size: int | str) -> Sample:
    with job.space.results(read_only=True) as con:
        return choose(con, job, size)


def _on_part(
    job: Job, number: int, sample: Sample, settings: Settings, tables: Mapping[str, Table]
) -> Totals:
    """Write the lines on a part's sampled rows, and give their totals."""
    reading, totals = reading_of(job, number), defaultdict[Place, list[float]](lambda: [0.0, 0.0])
    carried = {n: reading.carried[n] for n in segmented_by(job).values() if n in reading.carried}
    files = {label: k for k, label in enumerate(reading.files)}
    with open_piece(job, number) if in_pieces(job) else job.space.results(read_only=True) as con:
        names = amounts_of(con)
        for first in range(0, len(sample), AT_ONCE):
            places = {
                files[label] * STRIDE + row: (label, row)
                for label, row in sample[first : first + AT_ONCE]
            }
            path, lines = (
                job.space.work / f"sample-{number:06}-{first:07}.policy_classes",
                list[Line](),
            )
            published = _published(con, list(places.values()), carried)
            for row, policy_id, filtered, others, cells in _input_rows(
                job, number, list(places), path, carried
            ):
                opinion, ours = (
                    opinion_on(cells, filtered, settings, tables, names),
                    published[places[row]],
                )
                basis, texts = (
                    opinion.texts.get("basis", ""),
                    dict(zip(carried, others, strict=True)),
                )
                for found in _compare(ours, opinion, policy_id, texts):
                    lines.append(Line(basis or None, *found, *places[row], policy_id))
                for table, column, key, (value, allowed) in opinion.totals:
                    sums = totals[basis, table, column, key]
                    sums[:] = sums[0] + (value or 0), sums[1] + allowed
            _write(con, lines, path.with_suffix(".lines"))
    detail.info("%s rows were valued again", f"{len(sample):,}")
    return dict(totals)


def _on_totals(
    job: Job,
    sample: Sample,
    parts: Sequence[Totals],
    settings: Settings,
    tables: Mapping[str, Table],
) -> None:
    totals: Totals = {}
    for place, own in (item for part in parts for item in part.items()):
        totals[place] = [a + b for a, b in zip(own, totals.get(place, (0, 0)), strict=True)]
    with job.space.results(read_only=True) as con:
        lines = list(lines_on_totals(con, job, sample, totals, settings, tables))
        _write(con, lines, job.space.work / "totals.lines")


def store_opinion(job: Job) -> None:
    with job.space.results() as con:
        sql.build(con, "second_opinion/empty_table", None)
        for path in sorted(job.space.work.glob("*.lines")):
            con.execute(f"insert into second_opinion by name from {sql.parquet(path)}")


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
    con: sql.Connection, rows: Sample, carried: Collection[str]
) -> dict[tuple[str, int], dict[str, Any]]:
    """The texts of the `carried` columns stand under an empty name, which no column can have."""
    columns, texts = (
        con.table("policy_reserves").columns,
        "".join(f"{sql.name(n)}::text, " for n in carried),
    )
    own = columns[: columns.index("input_row") + 1]
    query = f"select {', '.join(own)}, [{texts}] from policy_reserves where {among(con, rows)}"
    return {
        row[-3:-1]: dict(zip([*own, ""], row, strict=True)) for row in con.execute(query).fetchall()
    }


def _alike(cell: str | None, published: str | None) -> bool:
    """A column that is whole in one file and not in another is published with decimals."""
    return cell == published or bool(
        cell and re.fullmatch(rf"{re.escape(cell)}\.?0+", published or "")
    )


def _input_rows(
    job: Job, number: int, rows: Sequence[int], policy_classes: Path, carried: Mapping[str, str]
) -> Iterator[tuple[int, str | None, list[str | None], list[str | None], dict[str, Cell] | None]]:
    """Each row's number, id, and filtered, carried and own cells. This writes their policy_classes."""
    with open_part(job, number, rows) as (con, names):
        write_shapes(con, names, policy_classes, policy_classes.with_suffix(".months"))
        found = con.execute(
            sql.query("second_opinion/sample_cells", **names | {"carried": carried})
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
    ours: Mapping[str, Any],
    opinion: Opinion,
    policy_id: str | None,
    carried: Mapping[str, str | None],
) -> Iterator[tuple[str, float | None, float | None, float]]:
    """A text is compared as a statement, which is 1 if it holds."""
    yield "policy_id as read", float(ours["policy_id"] == policy_id), 1, EXACTLY
    for (name, cell), published in zip(carried.items(), ours[""], strict=True):
        yield f"{name} as read", float(_alike(cell, published)), 1, EXACTLY
    for name, text in opinion.texts.items():
        yield f"{name} is {text}", float(ours[name] == text), 1, EXACTLY
    for name, (value, allowed) in opinion.figures.items():
        yield name, None if ours.get(name) is None else float(ours[name]), value, allowed


def _write(con: sql.Connection, lines: Sequence[Line], path: Path) -> None:
    differences = [None if a is None or b is None else a - b for _, _, a, b, *_ in lines]
    columns = sql.by_column(Line._fields, lines) | {"difference": differences}
    sql.load(con, "lines", columns, "temp table")
    write(con, "from lines", path)
