"""What a best estimate expects, and how a scenario departs from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..mortality import MortalityTable

CLAIM_TIMES = {"start_of_month": 0.0, "mid_month": 0.5, "end_of_month": 1.0}


class Curve(NamedTuple):
    """Yearly compounded spot rates, by rising maturity in years."""

    maturities: tuple[float, ...]
    spots: tuple[float, ...]

    def discount(self, years: Floats, shift: float = 0.0) -> Floats:
        """Log-linear between the maturities, from 1 at 0. The last forward rate runs on."""
        times = np.array([0, *self.maturities])
        logs = -times * np.log1p(np.array([0, *self.spots]) + shift)
        forward = (logs[-1] - logs[-2]) / (times[-1] - times[-2])
        return np.asarray(
            np.exp(np.interp(years, times, logs) + forward * (years - times[-1]).clip(min=0))
        )


@dataclass(frozen=True)
class Assumptions:
    """`lapse` and `commission` are by policy year, and the last repeats."""

    curve: Curve
    table: MortalityTable | Mapping[str, MortalityTable]
    mortality_factor: float = 1.0
    lapse: tuple[float, ...] = (0.0,)
    commission: tuple[float, ...] = (0.0,)
    per_policy: float = 0.0
    premium: float = 0.0
    inflation: float = 0.0
    bonus_rate: float = 0.0
    claims: str = "end_of_month"


@dataclass(frozen=True)
class Scenario:
    """`mortality`, `lapse`, `expenses` and `commission` are factors, and the others additions."""

    mortality: float = 1.0
    lapse: float = 1.0
    max_lapse_fall: float = 1.0
    expenses: float = 1.0
    commission: float = 1.0
    inflation: float = 0.0
    curve_shift: float = 0.0
    extra_deaths: float = 0.0
    mass_lapse: float = 0.0
    curve: Curve | None = None


def by_year(values: tuple[float, ...], years: int) -> Floats:
    return np.array(values, dtype=float)[np.minimum(np.arange(years), len(values) - 1)]


class ScenarioRates(NamedTuple):
    """The assumptions under each scenario, as arrays whose first axis is the scenario."""

    mortality: Floats
    """A factor on the yearly death rates, to which `extra_deaths` are added for twelve months."""
    extra_deaths: Floats
    lapsing: Floats
    """The chance of a lapse within a month, by policy year."""
    discount: Floats
    """By projection month: the factor for its start. `discount_claims` is that for its claims."""
    discount_claims: Floats
    maintenance: Floats
    """By projection month: the expense for one policy."""

    @classmethod
    def of(cls, assumed: Assumptions, scenarios: Sequence[Scenario], years: int) -> "ScenarioRates":
        j, expected = np.arange(12 * years), by_year(assumed.lapse, years)
        rows = []
        for scenario in scenarios:
            lapse = np.maximum(expected * scenario.lapse, expected - scenario.max_lapse_fall)
            curve, shift = scenario.curve or assumed.curve, scenario.curve_shift
            inflated = (1 + assumed.inflation + scenario.inflation) ** (j / 12)
            rows.append(
                (
                    scenario.mortality,
                    scenario.extra_deaths,
                    1 - (1 - lapse.clip(max=1)) ** (1 / 12),
                    curve.discount(j / 12, shift),
                    curve.discount((j + CLAIM_TIMES[assumed.claims]) / 12, shift),
                    assumed.per_policy * scenario.expenses / 12 * inflated,
                )
            )
        return cls(*(np.array(column, dtype=float) for column in zip(*rows, strict=True)))
