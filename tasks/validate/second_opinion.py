"""The second opinion on a sample's rows: their published figures beside those of `second_opinion/`.

That package is handed the configuration, the tables' rates and the rows' raw values, and nothing
that the valuation made of them.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from math import isnan
from pathlib import Path
from typing import Any, NamedTuple

from ... import sql
from ...actuarial.mortality import RatesByYear
from ...data import built_in_products
from ...engine.job import Job, Partition
from ...engine.parquet import write_arrays
from ...engine.partial_sums import open_published, summed_apart
from ...engine.partitions import open_partition
from ...engine.progress import counter, detail
from ...engine.runner import task
from ...readers.portfolio.staged import STRIDE
from ...readers.settings.config import Config
from ...second_opinion.mortality import Table
from ...second_opinion.policy import Settings
from ...second_opinion.raw_values import RawValue
from ...second_opinion.row import EXACTLY, Opinion, opinion_on
from ...store.columns import policy_columns
from ..ingest.portfolio import write_classes
from .sample import FuturesByRow, Sample, ScenariosByRow, among

AT_ONCE = 20_000
TotalKey = tuple[str, str, str, float | str]
"""The basis, table, column and row of a total."""
Totals = dict[TotalKey, list[float]]
"""Each total by the second opinion, and how far rounding could take ours from it."""


class Brief(NamedTuple):
    """All that the second opinion is told, besides the rows."""

    settings: Settings
    tables: Mapping[str, Table]
    scenarios: ScenariosByRow | None
    futures: FuturesByRow
    retention_shares: Mapping[tuple[str, int], Mapping[str, float]] = {}
    """What the second opinion has itself found for the rows of the sampled lives."""

    def settings_for(self, row: tuple[str, int]) -> Settings:
        """With only those scenarios and future years that were dealt to the row."""
        settings, known = dict(self.settings), self.settings["scenarios"]
        if self.scenarios is not None:
            settings["scenarios"] = {name: known[name] for name in self.scenarios.get(row, ())}
        if future := self.futures.get(row):
            settings["future"] = future.years, {name: known[name] for name in future.shocks}
        return settings | {"retention_shares": self.retention_shares.get(row, {})}


class PartitionSample(NamedTuple):
    partition: Partition
    rows: Sample

    def __str__(self) -> str:
        return str(self.partition)


class SampledRow(NamedTuple):
    """A row as it was read, with the settings for it and with what was published of it."""

    place: tuple[str, int]
    policy_id: str | None
    values: dict[str, RawValue] | None
    filtered: list[str | None]
    carried: dict[str, str | None]
    settings: Settings
    published: dict[str, Any]


class Comparison(NamedTuple):
    """A row of the table `second_opinion`."""

    basis: str | None
    figure: str
    ours: float | None
    other: float | None
    allowed: float
    input_file: str | None = None
    input_row: int | None = None
    policy_id: str | None = None


@task(local=True)
def brief_second_opinion(
    job: Job, config: Config, scenarios: ScenariosByRow | None, futures: FuturesByRow
) -> Brief:
    """Put the configuration and the mortality tables into plain lists and dicts."""
    settings = config.model_dump()
    settings["products"] |= built_in_products()
    settings["portfolio"]["optional_columns"] = job.portfolio.optional_columns
    settings["exchange_rates"] = dict(job.exchange_rates)
    if assumptions := job.best_estimate:
        settings["curves"] = {name: tuple(curve) for name, curve in assumptions.curves.items()}
        settings["shocks"] = shocks = assumptions.shocks and assumptions.shocks.model_dump()
        settings["scenarios"] = (shocks or {}).get("scenarios", {}) | settings["scenarios"]
        settings["scenarios"] |= {name: x.model_dump() for name, x in assumptions.trials.items()}
    return Brief(settings, _tables(job, config), scenarios, futures)


def _tables(job: Job, config: Config) -> dict[str, Table]:
    """The tables' rates as plain lists, before any shift of age."""
    tables = {}
    for name, settings in config.tables.items():
        table = (job.parsed.unshifted if settings.age_shift else job.parsed.tables)[name]
        scale, select = table.improvement, [] if table.select is None else table.select.tolist()
        tables[name] = Table(
            dict(enumerate(table.q.tolist(), table.first_age)),
            dict(enumerate(select, table.select_first_age)),
            dict(enumerate(scale.rates.tolist(), scale.first_age)) if scale else {},
            scale.first_year if scale else 0,
            settings.base_year or 0,
            settings.age_shift,
            _published_rates(table.by_year) if table.by_year else {},
            bool(table.by_year and table.by_year.by_birth),
        )
    return tables


def _published_rates(rates: RatesByYear) -> dict[int, dict[int, float]]:
    return {
        age: {year: q for year, q in enumerate(row, rates.first_year) if not isnan(q)}
        for age, row in enumerate(rates.given.tolist(), rates.first_age)
    }


def by_partition(job: Job, sample: Sample) -> list[PartitionSample]:
    samples = (
        PartitionSample(partition, [row for row in sample if row[0] in partition.reading.files])
        for partition in job.partitions
    )
    return [sampled for sampled in samples if sampled.rows]


@task("Getting a second opinion")
def value_sample_again(job: Job, brief: Brief, sampled: PartitionSample) -> Totals:
    """Compare a partition's sampled rows, and give their totals by the second opinion.

    Each lot of rows leaves a folder with its `comparisons` and its `policy_classes`.
    """
    (partition, sample), totals = sampled, Totals()
    advance = counter(len(sample), "policies")
    for first in range(0, len(sample), AT_ONCE):
        folder = job.space.work_folder(f"sample/{partition.number:06}-{first:07}")
        amounts, rows = _read_rows(job, brief, partition, sample[first : first + AT_ONCE], folder)
        comparisons: list[Comparison] = []
        for compared, of_row in value_row_again.map_batches(brief.tables, amounts, rows):
            comparisons += compared
            add_totals(totals, of_row)
            advance(1)
        write_arrays(folder / "comparisons.parquet", _as_columns(comparisons))
    detail.info("%s rows were valued again", f"{len(sample):,}")
    return totals


def add_totals(totals: Totals, more: Iterable[tuple[TotalKey, Sequence[float]]]) -> None:
    for key, (value, allowed) in more:
        sums = totals.setdefault(key, [0.0, 0.0])
        sums[:] = sums[0] + value, sums[1] + allowed


@task()
def value_row_again(
    tables: Mapping[str, Table], amounts: Sequence[str], row: SampledRow
) -> tuple[list[Comparison], list[tuple[TotalKey, Sequence[float]]]]:
    """Give a row's comparisons, and what it adds to each total."""
    opinion = opinion_on(row.values, row.filtered, row.settings, tables, amounts)
    basis, compared = opinion.texts.get("basis"), _compare(row, opinion)
    return [Comparison(basis, *figure, *row.place, row.policy_id) for figure in compared], [
        ((basis or "", table, column, key), (value or 0, allowed))
        for table, column, key, (value, allowed) in opinion.totals
    ]


def _read_rows(
    job: Job, brief: Brief, partition: Partition, lot: Sample, folder: Path
) -> tuple[list[str], list[SampledRow]]:
    """The names of the published amounts, and the rows."""
    reading, segments = partition.reading, job.segments.values()
    carried = {name: reading.carried[name] for name in segments if name in reading.carried}
    files = {label: k for k, label in enumerate(reading.files)}
    places = {files[label] * STRIDE + row: (label, row) for label, row in lot}
    results = open_published(job, partition) if summed_apart(job) else job.space.results(True)
    with results as con:
        amounts, published = policy_columns(con).amounts, _published(con, lot, carried)
    return amounts, [
        SampledRow(
            places[row],
            policy_id,
            values,
            filtered,
            dict(zip(carried, texts, strict=True)),
            brief.settings_for(places[row]),
            published[places[row]],
        )
        for row, policy_id, filtered, texts, values in input_rows(
            job, partition, list(places), folder, carried
        )
    ]


def _published(
    con: sql.Connection, rows: Sample, carried: Collection[str]
) -> dict[tuple[str, int], dict[str, Any]]:
    """The texts of the `carried` columns stand under an empty name, which no column can have."""
    ours, texts = policy_columns(con).ours, "".join(f"{sql.name(n)}::text, " for n in carried)
    query = f"select {', '.join(ours)}, [{texts}] from policy_reserves where {among(con, rows)}"
    return {
        row[-3:-1]: dict(zip([*ours, ""], row, strict=True))
        for row in con.execute(query).fetchall()
    }


def _alike(cell: str | None, published: str | None) -> bool:
    """A column that is whole in one file and not in another is published with decimals."""
    return cell == published or bool(
        cell and re.fullmatch(rf"{re.escape(cell)}\.?0+", published or "")
    )


def input_rows(
    job: Job, partition: Partition, rows: Sequence[int], folder: Path, carried: Mapping[str, str]
) -> Iterator[
    tuple[int, str | None, list[str | None], list[str | None], dict[str, RawValue] | None]
]:
    """Each row's number and id, and its filtered, carried and valued columns."""
    with open_partition(job, partition, rows) as (con, names):
        write_classes(con, names, folder)
        rows_read = con.execute(
            sql.query("second_opinion/sample_cells", **names | {"carried": carried})
        ).fetchall()
    for row, policy_id, repeated, filtered, others, *cells in rows_read:
        by_name = dict(zip(names["interpreted"], cells, strict=True))
        sound = policy_id is not None and not repeated
        yield (
            row,
            policy_id,
            filtered,
            others,
            (
                {n: RawValue(**c, default=n in names["defaulted"]) for n, c in by_name.items()}
                if sound
                else None
            ),
        )


def _compare(
    row: SampledRow, opinion: Opinion
) -> Iterator[tuple[str, float | None, float | None, float]]:
    """A text is compared as a statement, which is 1 if it holds."""
    ours = row.published
    yield "policy_id as read", float(ours["policy_id"] == row.policy_id), 1, EXACTLY
    for (name, cell), published in zip(row.carried.items(), ours[""], strict=True):
        yield f"{name} as read", float(_alike(cell, published)), 1, EXACTLY
    for name, text in opinion.texts.items():
        yield f"{name} is {text}", float(ours[name] == text), 1, EXACTLY
    for name, (value, allowed) in opinion.figures.items():
        yield name, None if ours.get(name) is None else float(ours[name]), value, allowed


def load_comparisons(con: sql.Connection, comparisons: Sequence[Comparison]) -> None:
    """Create the temporary table `comparisons`."""
    sql.load(con, "comparisons", _as_columns(comparisons), "temp table")


def _as_columns(comparisons: Sequence[Comparison]) -> dict[str, Any]:
    differences = [None if a is None or b is None else a - b for _, _, a, b, *_ in comparisons]
    return sql.by_column(Comparison._fields, comparisons) | {"difference": differences}
