"""What a job's best estimate assumes, with its curves and tables read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from ..actuarial.basis import Basis
from ..actuarial.mortality import MortalityTable
from ..actuarial.projection.assumptions import Assumptions, Curve, Scenario
from ..readers.curves.loading import read_curve
from ..readers.errors import InputError, suggest
from ..readers.settings.best_estimate import (
    BestEstimateSettings,
    ScenarioSettings,
    ShockSettings,
    read_shocks,
)
from ..readers.settings.config import Config
from ..readers.settings.curves import CurveSettings
from ..readers.settings.project import Inputs
from .progress import detail
from .runner import DIRECT, Runner

Tables = MortalityTable | Mapping[str, MortalityTable]


@dataclass(frozen=True)
class Outlook:
    settings: BestEstimateSettings
    curves: Mapping[str, Curve]
    tables: Mapping[str, MortalityTable]
    own_scenarios: Mapping[str, ScenarioSettings] = field(default_factory=dict)
    shocks: ShockSettings | None = None
    curve_notes: Mapping[str, Mapping[str, str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name, scenario in self.scenario_settings.items():
            if scenario.curve is not None and scenario.curve not in self.curves:
                raise InputError(
                    f"scenarios.{name}.curve: no curve {scenario.curve!r}; "
                    f"{suggest(scenario.curve, self.curves)}"
                )

    @property
    def scenario_settings(self) -> dict[str, ScenarioSettings]:
        """A scenario of the configuration takes the place of a life shock of its name."""
        return {**(self.shocks.scenarios if self.shocks else {}), **self.own_scenarios}

    @property
    def scenarios(self) -> dict[str, Scenario]:
        return {
            name: Scenario(
                **own.model_dump(exclude={"curve"}),
                curve=None if own.curve is None else self.curves[own.curve],
            )
            for name, own in self.scenario_settings.items()
        }

    def _table(self, named: str | Mapping[str, str]) -> Tables:
        if isinstance(named, str):
            return self.tables[named]
        return {sex: self.tables[named[sex]] for sex in sorted(named)}

    @property
    def own_tables(self) -> list[Tables]:
        """Those that it assumes in place of a basis's."""
        return [self._table(s.table) for s in self.settings.sections.values() if s.table]

    @property
    def sexes(self) -> set[str]:
        return {sex for table in self.own_tables if isinstance(table, Mapping) for sex in table}

    @property
    def generational(self) -> bool:
        by_sex = (t.values() if isinstance(t, Mapping) else [t] for t in self.own_tables)
        return any(table.improvement for tables in by_sex for table in tables)

    def own_table(self, basis: str, product: str) -> Tables | None:
        """What it assumes for a product on a basis, unless that is the basis's table."""
        named = self.settings.assumed(basis, product).get("table")
        return self._table(named) if named else None

    def assumptions(self, name: str, basis: Basis, product: str) -> Assumptions:
        given: dict[str, Any] = self.settings.assumed(name, product)
        given.pop("table", None)
        table = self.own_table(name, product) or basis.table
        return Assumptions(self.curves[given.pop("curve", min(self.curves))], table, **given)


def read_curves(
    settings: Mapping[str, CurveSettings],
    files: Mapping[str, Path],
    day: date | None,
    runner: Runner = DIRECT,
) -> tuple[dict[str, Curve], dict[str, dict[str, str]]]:
    def read(name: str) -> tuple[Curve, dict[str, str]]:
        spots, notes = read_curve(name, settings[name], files, day)
        detail.info(
            "Curve %s: %s", name, "; ".join(f"{key}: {text}" for key, text in notes.items())
        )
        return Curve(*spots), notes

    found = dict(
        zip(
            settings,
            runner.each("read curve", {n: partial(read, n) for n in settings}),
            strict=True,
        )
    )
    return {n: curve for n, (curve, _) in found.items()}, {
        n: notes for n, (_, notes) in found.items()
    }


def read_outlook(
    config: Config, inputs: Inputs, tables: Mapping[str, MortalityTable], runner: Runner
) -> Outlook:
    settings = config.best_estimate or BestEstimateSettings()
    curves, notes = read_curves(config.curves, inputs.assumptions, config.day, runner)
    source = settings.shocks_source
    shocks = read_shocks(inputs.assumptions[source], source) if source else None
    return Outlook(settings, curves, tables, config.scenarios, shocks, notes)
