"""A job: one valuation's inputs and settings, and the folder in which it is built."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any, Self
from uuid import uuid4

from .. import sql
from ..actuarial.basis import HIGHEST_INTEREST, LOWEST_INTEREST, Basis, Expenses
from ..actuarial.f_method.grouping import FMethod
from ..readers.settings.config import Config
from ..readers.settings.portfolio import PortfolioSettings
from ..readers.settings.project import Inputs
from ..readers.settings.results import BookingSettings, SensitivitySettings
from ..readers.settings.running import ComputeSettings
from ..readers.tables.loading import read_tables
from ..studies.inputs import Rates


@dataclass(frozen=True)
class Job:
    """`parts` are the portfolio's files, each with the name that the user knows it by."""

    folder: Path
    day: date
    parts: Sequence[tuple[str, Path]]
    portfolio: PortfolioSettings
    bases: Mapping[str, Basis]
    f_method: FMethod = field(default_factory=FMethod)
    booking: BookingSettings = field(default_factory=BookingSettings)
    sensitivity: SensitivitySettings = field(default_factory=SensitivitySettings)
    compute: ComputeSettings = field(default_factory=ComputeSettings)
    table_notes: Mapping[str, Mapping[str, str]] = field(default_factory=dict)

    @classmethod
    def of(cls, folder: Path, config: Config, inputs: Inputs) -> Self:
        """The job that a configuration describes. This reads the mortality tables."""
        read = read_tables(config.tables, inputs.tables)
        bases = {}
        for name, settings in sorted(config.bases.items()):
            table = settings.table
            made: dict[str, Any] = {
                "table": read[table][0]
                if isinstance(table, str)
                else {sex: read[table[sex]][0] for sex in sorted(table)},
                "expenses": settings.expenses and Expenses(**dict(settings.expenses)),
            }
            bases[name] = Basis(**dict(settings) | made)
        method = config.f_method
        return cls(
            folder,
            config.day,
            list(inputs.portfolio.items()),
            config.portfolio,
            bases,
            FMethod(method.mode, method.allowed, method.zones),
            config.booking,
            config.sensitivity,
            config.compute,
            {name: notes for name, (_, notes) in read.items()},
        )

    @property
    def run(self) -> Path:
        """What will be published."""
        return self._made("run")

    @property
    def work(self) -> Path:
        """What the stages hand to each other."""
        return self._made("work")

    def part(self, number: int) -> Path:
        return self._made(f"work/part-{number}")

    def part_files(self, name: str) -> list[Path]:
        return [self.part(number) / name for number in range(len(self.parts))]

    def _made(self, name: str) -> Path:
        (self.folder / name).mkdir(parents=True, exist_ok=True)
        return self.folder / name

    def connect(
        self, path: Path | None = None, read_only: bool = False
    ) -> AbstractContextManager[sql.Connection]:
        """A DuckDB connection within the job's limits, which spills into the job's folder."""
        limits: dict[str, Any] = {
            "memory_limit": self.compute.memory_limit,
            "temp_directory": str(self.work / f"spill-{uuid4().hex}"),
        }
        if self.compute.threads:
            limits["threads"] = self.compute.threads
        return sql.connect(path, read_only, **limits)

    def results(self) -> AbstractContextManager[sql.Connection]:
        return self.connect(self.run / "results.duckdb")

    @property
    def reserve_kinds(self) -> list[str]:
        """The kinds of reserve that this job publishes."""
        loaded = any(basis.expenses for basis in self.bases.values())
        return ["net", "fpt", *(["zillmer", "expense", "gross"] if loaded else [])]

    @property
    def rates(self) -> dict[str, Rates]:
        """Each basis's rates for the interest sensitivity; by default, those around its own."""

        def around(basis: Basis, *steps: float) -> list[float]:
            rates = (round(basis.interest + step, 10) for step in steps)
            return [min(max(rate, LOWEST_INTEREST), HIGHEST_INTEREST) for rate in rates]

        anchors, wanted = self.sensitivity.interest_anchors, self.sensitivity.interest
        found = {}
        for name, basis in self.bases.items():
            low, high = anchors or around(basis, -0.01, 0.01)
            asked = around(basis, -0.005, 0.005) if wanted is None else wanted
            found[name] = Rates((low, high), tuple(sorted(set(asked))))
        return found

    @property
    def methods(self) -> dict[str, dict[str, str]]:
        """For each basis, in words, the conventions on which tools differ."""
        fractional = {
            "uniform_deaths": "uniform deaths within each year",
            "woolhouse": "Woolhouse's formula with two terms",
        }
        claims = {"end_of_year": "at the end of the policy year", "immediate": "at once (i/δ)"}
        methods = {}
        for name, basis in self.bases.items():
            methods[name] = {
                "instalments": fractional[basis.fractional],
                "death benefits": claims[basis.death_benefit],
            }
            if basis.expenses:
                cap = basis.expenses.max_alpha_term
                methods[name]["acquisition costs"] = (
                    "on the premium term, which for lifelong premiums runs to the table's end"
                    + (f", at most {cap} years" if cap else "")
                )
        return methods

    @property
    def surrenders(self) -> bool:
        return any(basis.surrender_deduction is not None for basis in self.bases.values())


Spread = Callable[[Callable[[Job, int], Any], Job], Iterable[Any]]
"""Runs a function on each of a job's parts, here or on a cluster, and gives results in order."""


def one_by_one(function: Callable[[Job, int], Any], job: Job) -> list[Any]:
    return [function(job, number) for number in range(len(job.parts))]
