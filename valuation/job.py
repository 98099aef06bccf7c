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
from ..readers.settings.config import Config
from ..readers.settings.portfolio import PortfolioSettings
from ..readers.settings.project import Inputs
from ..readers.settings.results import BookingSettings, SensitivitySettings
from ..readers.settings.tables import TableSettings
from ..readers.tables.loading import read_tables
from .progress import detail
from .runner import DIRECT, Runner
from .workspace import Workspace


@dataclass(frozen=True)
class Job:
    """`parts` are the portfolio's files, each with the name that the user knows it by."""

    space: Workspace
    day: date
    parts: Sequence[tuple[str, Path]]
    portfolio: PortfolioSettings
    bases: Mapping[str, Basis]
    f_method: FMethod = field(default_factory=FMethod)
    booking: BookingSettings = field(default_factory=BookingSettings)
    sensitivity: SensitivitySettings = field(default_factory=SensitivitySettings)
    tables: Mapping[str, MortalityTable] = field(default_factory=dict)
    table_notes: Mapping[str, Mapping[str, str]] = field(default_factory=dict)

    @classmethod
    def of(cls, folder: Path, config: Config, inputs: Inputs, runner: Runner = DIRECT) -> Self:
        """The job that a configuration describes. This reads the mortality tables."""
        works = {name: partial(read_table, name, config.tables, inputs) for name in config.tables}
        read = dict(zip(works, runner.each("read table", works), strict=True))
        tables = {name: table for name, (table, _) in read.items()}
        bases = {}
        for name, settings in sorted(config.bases.items()):
            table = settings.table
            made: dict[str, Any] = {
                "table": tables[table]
                if isinstance(table, str)
                else {sex: tables[table[sex]] for sex in sorted(table)},
                "expenses": settings.expenses and settings.expenses.loadings,
            }
            bases[name] = Basis(**dict(settings) | made)
        method = config.f_method
        return cls(
            Workspace(folder, config.compute),
            config.day,
            list(inputs.portfolio.items()),
            config.portfolio,
            bases,
            FMethod(method.mode, method.allowed, method.zones),
            config.booking,
            config.sensitivity,
            tables,
            {name: notes for name, (_, notes) in read.items()},
        )

    @property
    def expenses(self) -> bool:
        return any(basis.expenses for basis in self.bases.values())

    @property
    def reserve_kinds(self) -> list[str]:
        """The kinds of reserve that this job publishes."""
        return ["net", "fpt", *(["zillmer", "expense", "gross"] if self.expenses else [])]

    @property
    def surrenders(self) -> bool:
        return any(basis.surrender_deduction is not None for basis in self.bases.values())


def read_table(
    name: str, settings: Mapping[str, TableSettings], inputs: Inputs
) -> tuple[MortalityTable, dict[str, str]]:
    """One table with its notes. A blend reads its own tables."""
    needed = settings if settings[name].blend else {name: settings[name]}
    table, notes = read_tables(needed, inputs.tables)[name]
    detail.info("Table %s: %s", name, "; ".join(f"{key}: {text}" for key, text in notes.items()))
    return table, notes
