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
    ModelPointSettings,
    RiskMarginSettings,
    ScenarioSettings,
    ShockSettings,
)

Tables = MortalityTable | Mapping[str, MortalityTable]
FITTED = (
    *(ScenarioSettings(mortality=q, lapse=w) for q in (0.75, 1.3) for w in (0.4, 1.6)),
    ScenarioSettings(mortality=1.3, lapse=0.4, curve_shift=-0.02),
    ScenarioSettings(mortality=0.75, lapse=1.6, curve_shift=0.02),
)
"""Model points are fitted to the book under these scenarios, and are tested on the next."""
UNFITTED = (
    *(ScenarioSettings(mortality=q) for q in (0.8, 1.25)),
    *(ScenarioSettings(lapse=w) for w in (0.5, 1.5)),
    ScenarioSettings(mortality=0.8, lapse=0.5),
    ScenarioSettings(mortality=1.25, lapse=1.5),
)


@dataclass(frozen=True)
class BestEstimateAssumptions:
    settings: BestEstimateSettings
    curves: Mapping[str, Curve]
    tables: Mapping[str, MortalityTable]
    user_scenarios: Mapping[str, ScenarioSettings] = field(default_factory=dict)
    shocks: ShockSettings | None = None
    curve_notes: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    risk_margin: RiskMarginSettings | None = None
    model_points: ModelPointSettings | None = None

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
                    f"risk_margin: the shock {name!r} changes the yield curve, but the risk "
                    "margin projects capital on today's forward rates, and cannot shock them; "
                    "remove it from the `risks` of the life shocks, or remove its `curve` and "
                    "`curve_shift`"
                )

    def alone(self) -> Self:
        """The best estimate without its scenarios, or anything that needs them."""
        return replace(self, user_scenarios={}, shocks=None, risk_margin=None, model_points=None)

    @property
    def scenario_settings(self) -> dict[str, ScenarioSettings]:
        """All that are projected."""
        return self.published_scenarios | self.trials

    @property
    def published_scenarios(self) -> dict[str, ScenarioSettings]:
        """A scenario of the configuration takes the place of a life shock of its name."""
        return {**(self.shocks.scenarios if self.shocks else {}), **self.user_scenarios}

    @property
    def trials(self) -> dict[str, ScenarioSettings]:
        """The scenarios that serve only to fit model points, and to test them."""
        named = {_name(trial): trial for trial in (*FITTED, *UNFITTED) if self.model_points}
        return {name: x for name, x in named.items() if name not in self.published_scenarios}

    def is_fitted(self, scenario: str) -> bool:
        return self.scenario_settings[scenario] in FITTED

    def curve_name(self, basis: str, product: str) -> str:
        return str(self.settings.assumed(basis, product).get("curve", min(self.curves)))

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
        given["curve"] = self.curves[self.curve_name(name, product)]
        given["table"] = self.own_table(name, product) or basis.table
        return Assumptions(**given)


def _name(trial: ScenarioSettings) -> str:
    changes = {"mortality × {:g}": trial.mortality, "lapses × {:g}": trial.lapse}
    names = [text.format(factor) for text, factor in changes.items() if factor != 1]
    return ", ".join(names + [f"rates {trial.curve_shift:+g}"] * bool(trial.curve_shift))
