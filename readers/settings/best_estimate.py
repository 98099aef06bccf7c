"""The settings of the best estimate and of what is built on it, and a file of life shocks."""

from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, StrictInt, StrictStr, model_validator

from .. import limits
from ..errors import suggest
from .bases import table_names
from .common import Settings
from .faults import parse_settings, parse_toml

MOST_SCENARIOS = 100
MOST_POINTS = 2_000
BUNDLED_SHOCKS = "builtin:life-shocks"


def _by_year(highest: float) -> BeforeValidator:
    def listed(given: Any) -> tuple[float, ...]:
        values = given if isinstance(given, list | tuple) else [given]
        if not 0 < len(values) <= limits.AGE:
            raise ValueError(f"give from 1 to {limits.AGE} shares, one for each policy year")
        for value in values:
            if type(value) not in (int, float) or not 0 <= value <= highest:
                raise ValueError(
                    f"{value!r} is not a share from 0 to {highest:g}; write 0.05 for 5%"
                )
        return tuple(values)

    return BeforeValidator(listed)


def _share(low: float, high: float) -> BeforeValidator:
    def within(given: Any) -> Any:
        if type(given) not in (int, float) or not low <= given <= high:
            raise ValueError(
                f"{given!r} is not a number from {low:g} to {high:g}; write 0.01 for 1%"
            )
        return given

    return BeforeValidator(within)


class MaintenanceExpenseSettings(Settings):
    per_policy: float | None = Field(default=None, ge=0, le=1e9)
    premium: Annotated[float, _share(0, 1)] | None = None
    inflation: Annotated[float, _share(-0.1, 0.2)] | None = None


class AssumptionSettings(Settings):
    """What is left out comes from a more general section."""

    curve: str | None = None
    table: str | dict[str, str] | None = Field(default=None, min_length=1)
    mortality_factor: float | None = Field(default=None, gt=0, le=10)
    lapse: Annotated[tuple[float, ...], _by_year(1)] | None = None
    commission: Annotated[tuple[float, ...], _by_year(3)] | None = None
    expenses: MaintenanceExpenseSettings | None = None
    bonus_rate: Annotated[float, _share(0, 0.1)] | None = None
    claims: Literal["end_of_month", "mid_month", "start_of_month"] | None = None


class BestEstimateSettings(AssumptionSettings):
    life_shocks: StrictBool | StrictStr = False
    forecast: StrictBool = False
    products: dict[str, AssumptionSettings] = Field(default_factory=dict)
    bases: dict[str, AssumptionSettings] = Field(default_factory=dict)

    @property
    def shocks_source(self) -> str | None:
        return BUNDLED_SHOCKS if self.life_shocks is True else self.life_shocks or None

    @property
    def sections(self) -> dict[str, AssumptionSettings]:
        """The general section and those of the products and bases, each under its key."""
        kinds = {"products": self.products, "bases": self.bases}
        specific = {
            f"best_estimate.{kind}.{name}": s for kind in kinds for name, s in kinds[kind].items()
        }
        return {"best_estimate": self, **specific}

    def sections_for(self, basis: str, product: str) -> list[AssumptionSettings]:
        """Those that apply, from the most general."""
        return list(filter(None, (self, self.bases.get(basis), self.products.get(product))))

    def assumed(self, basis: str, product: str) -> dict[str, Any]:
        """The keys that are set, with `expenses` flattened. Product overrides basis."""
        assumptions: dict[str, Any] = {}
        for section in self.sections_for(basis, product):
            overrides = section.model_dump(
                include=set(AssumptionSettings.model_fields), exclude_none=True
            )
            assumptions |= overrides.pop("expenses", {}) | overrides
        return assumptions


def unknown_names(
    settings: BestEstimateSettings,
    curves: Collection[str],
    tables: Collection[str],
    bases: Collection[str],
    products: Collection[str],
) -> Iterator[str]:
    if settings.curve is None and len(curves) != 1:
        remedy = (
            f"name one of: {', '.join(curves)}"
            if curves
            else "add [curves.NAME], with a `rate` or a `source`"
        )
        yield f"best_estimate.curve: is missing; {remedy}"
    used = [("best_estimate.bases", "basis", name, bases) for name in settings.bases]
    used += [("best_estimate.products", "product", name, products) for name in settings.products]
    for key, section in settings.sections.items():
        used += [(f"{key}.table", "table", n, tables) for n in table_names(section.table or {})]
        if section.curve is not None:
            used.append((f"{key}.curve", "curve", section.curve, curves))
    for key, kind, name, known in used:
        if name not in known:
            yield f"{key}: no {kind} {name!r}; {suggest(name, known) if known else 'add it'}"


class ScenarioSettings(Settings):
    mortality: float = Field(default=1.0, ge=0, le=10)
    lapse: float = Field(default=1.0, ge=0, le=10)
    max_lapse_fall: Annotated[float, _share(0, 1)] = 1.0
    expenses: float = Field(default=1.0, ge=0, le=10)
    commission: float = Field(default=1.0, ge=0, le=10)
    inflation: Annotated[float, _share(-0.1, 0.1)] = 0.0
    curve_shift: Annotated[float, _share(-0.1, 0.1)] = 0.0
    extra_deaths: Annotated[float, _share(0, 1)] = 0.0
    mass_lapse: Annotated[float, _share(0, 1)] = 0.0
    curve: str | None = None


class RiskMarginSettings(Settings):
    """Year y's capital costs `cost` times the larger of `taper` to the power y and `floor`."""

    cost: Annotated[float, _share(0, 0.5)] = 0.06
    taper: Annotated[float, _share(0, 1)] = 1.0
    floor: Annotated[float, _share(0, 1)] = 1.0
    curve: str | None = None

    @model_validator(mode="after")
    def _taper_has_an_effect(self) -> Self:
        if self.taper < 1 and "floor" not in self.model_fields_set:
            raise ValueError(
                "`taper` has no effect while `floor` is 1, as it is by default; set `floor` too, "
                "to 0 if the weights have none"
            )
        return self


class ModelPointSettings(Settings):
    """`tolerance` is a share of the present value of outgo."""

    points: Annotated[StrictInt, Field(ge=1, le=MOST_POINTS)] = 500
    tolerance: Annotated[float, _share(1e-9, 0.5)] | None = None


class RiskSettings(Settings):
    """A risk is the worst of its scenarios. It counts only the policies that lose, or all."""

    scenarios: list[str] = Field(min_length=1)
    counts: Literal["rises", "all"] = "rises"


class ShockSettings(Settings):
    """`correlations.a.b` is that of the risks a and b; a pair that is not given has none."""

    scenarios: dict[str, ScenarioSettings] = Field(max_length=MOST_SCENARIOS)
    risks: dict[str, RiskSettings] = Field(min_length=1)
    correlations: dict[str, dict[str, Annotated[float, Field(ge=-1, le=1)]]] = Field(
        default_factory=dict
    )

    @model_validator(mode="after")
    def _names_are_known(self) -> Self:
        used: list[tuple[str, Collection[str]]]
        used = [(name, self.scenarios) for risk in self.risks.values() for name in risk.scenarios]
        pairs = [(a, b) for a, row in self.correlations.items() for b in row]
        used += [(name, self.risks) for pair in pairs for name in pair]
        for name, known in used:
            if name not in known:
                raise ValueError(f"{name!r} is not defined; {suggest(name, known)}")
        if "total" in self.risks or any((b, a) in pairs for a, b in pairs):
            raise ValueError("give each pair of different risks once, and name no risk `total`")
        return self


def read_shocks(path: Path, label: str) -> ShockSettings:
    limits.check_size(path, label, limits.MB)
    given, text = parse_toml(path.read_bytes(), label)
    return parse_settings(ShockSettings, given, label, text)
