"""Reading the mortality tables and the yield curves, and making a job of a configuration."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any, TypeVar

from ...actuarial.basis import Basis
from ...actuarial.f_method.grouping import FMethod
from ...actuarial.mortality import MortalityTable
from ...actuarial.projection.assumptions import Curve
from ...engine.assumptions import BestEstimateAssumptions
from ...engine.job import Job
from ...engine.progress import detail
from ...engine.runner import task
from ...engine.workspace import Workspace
from ...readers.curves import loading as curve_files
from ...readers.exchange_rates import read_exchange_rates
from ...readers.files.names import fold
from ...readers.settings.best_estimate import read_shocks
from ...readers.settings.config import Config
from ...readers.settings.curves import CurveSettings
from ...readers.settings.project import Inputs
from ...readers.settings.tables import TableSettings
from ...readers.tables.loading import read_tables
from ...store.parsed_inputs import ParsedInputs

T = TypeVar("T")
Notes = dict[str, str]
"""How a file was understood."""


@task(local=True)
def read_table(
    settings: Mapping[str, TableSettings], inputs: Inputs, name: str
) -> tuple[MortalityTable, Notes]:
    """Read one mortality table. A blend reads the tables that it is made of."""
    needed = settings if settings[name].blend else {name: settings[name]}
    table, notes = read_tables(needed, inputs.tables)[name]
    detail.info("Table %s is read", name)
    return table, notes


@task(local=True)
def read_curve(
    settings: Mapping[str, CurveSettings], files: Mapping[str, Path], day: date | None, name: str
) -> tuple[Curve, Notes]:
    """Read one yield curve."""
    spots, notes = curve_files.read_curve(name, settings[name], files, day)
    detail.info("Curve %s is read", name)
    return Curve(*spots), notes


def by_name(
    names: Iterable[str], results: Iterable[tuple[T, Notes]]
) -> tuple[dict[str, T], dict[str, Notes]]:
    """The results of `read_table` or `read_curve`, and their notes."""
    pairs = dict(zip(names, results, strict=True))
    return {name: pair[0] for name, pair in pairs.items()}, {
        name: pair[1] for name, pair in pairs.items()
    }


def gather_inputs(
    config: Config,
    inputs: Inputs,
    tables_read: Sequence[tuple[MortalityTable, Notes]],
    curves_read: Sequence[tuple[Curve, Notes]],
) -> ParsedInputs:
    """Add the life shocks and the rates of exchange to the tables and the curves."""
    tables, table_notes = by_name(config.tables, tables_read)
    curves, curve_notes = by_name(config.curves if config.best_estimate else (), curves_read)
    source = config.best_estimate.shocks_source if config.best_estimate else None
    shocks = read_shocks(inputs.assumptions[source], source) if source else None
    rates, unshifted = _exchange_rates(config, inputs), dict(_unshifted(config.tables, inputs))
    return ParsedInputs(tables, unshifted, curves, shocks, rates, table_notes, curve_notes)


def _unshifted(
    settings: Mapping[str, TableSettings], inputs: Inputs
) -> Iterator[tuple[str, MortalityTable]]:
    for name, table in settings.items():
        if table.age_shift:
            plain = table.model_copy(update={"age_shift": 0, "last_age": None})
            yield name, read_table.function({**settings, name: plain}, inputs, name)[0]


def make_job(folder: Path, config: Config, files: Mapping[str, Path], parsed: ParsedInputs) -> Job:
    """The job that a configuration describes. The portfolio's `files` are still to be read."""
    best_estimate, method = None, config.f_method
    if config.best_estimate:
        best_estimate = BestEstimateAssumptions(
            config.best_estimate,
            parsed.curves,
            parsed.tables,
            config.scenarios,
            parsed.shocks,
            parsed.curve_notes,
            config.risk_margin,
            config.model_points,
        )
    return Job(
        Workspace(folder, config.compute, config.output.policies == "both"),
        config.day,
        list(files.items()),
        config.portfolio,
        _bases(config, parsed.tables),
        FMethod(method.mode, method.allowed, method.zones),
        config.booking,
        config.sensitivity,
        parsed,
        best_estimate,
        config.report.by,
        parsed.exchange_rates,
        config.treaties,
    )


def _exchange_rates(config: Config, inputs: Inputs) -> dict[str, float]:
    if config.currencies is None:
        return {}
    reporting, rates = config.currencies.reporting, config.currencies.rates
    if isinstance(rates, str):
        rates = read_exchange_rates(inputs.assumptions[rates], rates, config.currencies)
    return {reporting: 1.0} | {c: rate for c, rate in rates.items() if fold(c) != fold(reporting)}


def _bases(config: Config, tables: Mapping[str, MortalityTable]) -> dict[str, Basis]:
    bases: dict[str, Basis] = {}
    products = config.all_products
    pricing_first = sorted(config.bases.items(), key=lambda item: bool(item[1].priced_on))
    for name, settings in pricing_first:
        table = settings.table
        made: dict[str, Any] = {
            "table": tables[table]
            if isinstance(table, str)
            else {sex: tables[table[sex]] for sex in sorted(table)},
            "expenses": settings.expenses and settings.expenses.loadings,
            "priced_on": settings.priced_on and bases[settings.priced_on],
            "products": products,
        }
        bases[name] = Basis(**settings.model_dump() | made)
    return dict(sorted(bases.items()))
