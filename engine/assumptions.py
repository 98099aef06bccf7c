"""What a job's best estimate assumes, with its curves and tables read."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from ..actuarial.basis import Basis
from ..actuarial.mortality import MortalityTable
from ..actuarial.projection.assumptions import Assumptions, Curve, Scenario
from ..readers.errors import InputError, suggest
from ..readers.settings.best_estimate import (
    BestEstimateSettings,
    RiskMarginSettings,
    ScenarioSettings,
    ShockSettings,
)

Tables = MortalityTable | Mapping[str, MortalityTable]


@dataclass(frozen=True)
class BestEstimateAssumptions:
    settings: BestEstimateSettings
    curves: Mapping[str, Curve]
    tables: Mapping[str, MortalityTable]
    user_scenarios: Mapping[str, ScenarioSettings] = field(default_factory=dict)
    shocks: ShockSettings | None = None
    curve_notes: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    risk_margin: RiskMarginSettings | None = None

    def __post_init__(self) -> None:
        for name, scenario in self.scenario_settings.items():
            if scenario.curve is not None and scenario.curve not in self.curves:
                raise InputError(
                    f"scenarios.{name}.curve: no curve {scenario.curve!r}; "
                    f"{suggest(scenario.curve, self.curves)}"
                )
        for name, shock in self.future_shocks.items():
            if shock.curve or shock.curve_shift:
                raise InputError(
                    f"risk_margin: the shock {name!r} changes the yield curve, which has no "
                    "meaning in a future year, where rates are today's forward ones; remove it "
                    "from the `risks` of the life shocks, or remove its `curve` and `curve_shift`"
                )

    def alone(self) -> Self:
        """The best estimate without its scenarios, or anything that needs them."""
        return replace(self, user_scenarios={}, shocks=None, risk_margin=None)

    @property
    def scenario_settings(self) -> dict[str, ScenarioSettings]:
        """A scenario of the configuration takes the place of a life shock of its name."""
        return {**(self.shocks.scenarios if self.shocks else {}), **self.user_scenarios}

    @property
    def scenarios(self) -> dict[str, Scenario]:
        return {
            name: Scenario(
                **scenario.model_dump(exclude={"curve"}),
                curve=None if scenario.curve is None else self.curves[scenario.curve],
            )
            for name, scenario in self.scenario_settings.items()
        }

    @property
    def future_shocks(self) -> dict[str, Scenario]:
        """The scenarios that the risk margin starts afresh in every year."""
        risks = self.shocks.risks.values() if self.shocks and self.risk_margin else ()
        return {name: self.scenarios[name] for risk in risks for name in risk.scenarios}

    @property
    def margin_curve(self) -> str:
        named = self.risk_margin.curve if self.risk_margin else None
        return named or self.settings.curve or min(self.curves)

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
        return any(table.is_generational for tables in by_sex for table in tables)

    def own_table(self, basis: str, product: str) -> Tables | None:
        """What it assumes for a product on a basis, unless that is the basis's table."""
        named = self.settings.assumed(basis, product).get("table")
        return self._table(named) if named else None

    def assumptions(self, name: str, basis: Basis, product: str) -> Assumptions:
        given: dict[str, Any] = self.settings.assumed(name, product)
        given.pop("table", None)
        table = self.own_table(name, product) or basis.table
        return Assumptions(self.curves[given.pop("curve", min(self.curves))], table, **given)
