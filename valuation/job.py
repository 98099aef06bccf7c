"""A job: what one valuation is asked to do."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, Self

from ..actuarial.basis import Basis
from ..actuarial.f_method.grouping import FMethod
from ..actuarial.mortality import MortalityTable
from ..actuarial.products import Product
from ..readers.settings.config import Config
from ..readers.settings.portfolio import PortfolioSettings
from ..readers.settings.project import Inputs
from ..readers.settings.results import BookingSettings, SensitivitySettings
from ..readers.settings.tables import TableSettings
from ..readers.tables.loading import read_tables
from .outlook import Outlook, read_outlook
from .progress import detail
from .runner import DIRECT, Runner
from .workspace import Workspace


@dataclass(frozen=True)
class Job:
    """`files` are the portfolio's files, each with the name that the user knows it by."""

    space: Workspace
    day: date
    files: Sequence[tuple[str, Path]]
    portfolio: PortfolioSettings
    bases: Mapping[str, Basis]
    f_method: FMethod = field(default_factory=FMethod)
    booking: BookingSettings = field(default_factory=BookingSettings)
    sensitivity: SensitivitySettings = field(default_factory=SensitivitySettings)
    tables: Mapping[str, MortalityTable] = field(default_factory=dict)
    table_notes: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    outlook: Outlook | None = None
    by: Sequence[str] = ()
    issue_year: int | None = None
    """If set, the year of issue that every policy's improved rates count from."""

    @classmethod
    def of(cls, folder: Path, config: Config, inputs: Inputs, runner: Runner = DIRECT) -> Self:
        """The job that a configuration describes. This reads the mortality tables."""
        works = {name: partial(read_table, name, config.tables, inputs) for name in config.tables}
        read = dict(zip(works, runner.each("read table", works), strict=True))
        tables = {name: table for name, (table, _) in read.items()}
        bases: dict[str, Basis] = {}
        products = config.all_products
        for name, settings in sorted(
            config.bases.items(), key=lambda item: bool(item[1].priced_on)
        ):
            table = settings.table
            made: dict[str, Any] = {
                "table": tables[table]
                if isinstance(table, str)
                else {sex: tables[table[sex]] for sex in sorted(table)},
                "expenses": settings.expenses and settings.expenses.loadings,
                "priced_on": settings.priced_on and bases[settings.priced_on],
                "products": products,
            }
            bases[name] = Basis(**dict(settings) | made)
        method = config.f_method
        return cls(
            Workspace(folder, config.compute, config.output.policies == "both"),
            config.day,
            list(inputs.portfolio.items()),
            config.portfolio,
            dict(sorted(bases.items())),
            FMethod(method.mode, method.allowed, method.zones),
            config.booking,
            config.sensitivity,
            tables,
            {name: notes for name, (_, notes) in read.items()},
            read_outlook(config, inputs, tables, runner) if config.best_estimate else None,
            config.report.by,
        )

    @property
    def products(self) -> Mapping[str, Product]:
        return next(iter(self.bases.values())).products

    @property
    def priced(self) -> bool:
        return any(basis.priced_on for basis in self.bases.values())

    @property
    def expenses(self) -> bool:
        return any(on and on.expenses for b in self.bases.values() for on in (b, b.priced_on))

    @property
    def reserve_kinds(self) -> list[str]:
        """The kinds of reserve that have a premium of their own."""
        return ["net", "fpt", *(["zillmer", "expense", "gross"] if self.expenses else [])]

    @property
    def published_kinds(self) -> list[str]:
        further = {"premium": "actual", "bonus": "bonus"}
        return self.reserve_kinds + [
            further[n] for n in self.portfolio.optional_columns if n in further
        ]

    @property
    def surrenders(self) -> bool:
        return any(basis.deduction is not None for basis in self.bases.values())


def read_table(
    name: str, settings: Mapping[str, TableSettings], inputs: Inputs
) -> tuple[MortalityTable, dict[str, str]]:
    """One table with its notes. A blend reads its own tables."""
    needed = settings if settings[name].blend else {name: settings[name]}
    table, notes = read_tables(needed, inputs.tables)[name]
    detail.info("Table %s: %s", name, "; ".join(f"{key}: {text}" for key, text in notes.items()))
    return table, notes
