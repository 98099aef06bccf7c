"""The best estimate of a batch of contracts. It is linear in a policy's four amounts."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Columns, Floats, Ints
from ..basis import Basis
from ..contracts import Contracts
from ..reserves import Valuation
from ..statuses import Status, statuses
from .assumptions import CLAIM_TIMES, Assumptions, Scenario
from .survivors import Survivors
from .units import MonthStream, Units, surrender_values, units

FACTORS = {
    "benefits": "total",
    "refunds": "premium",
    "premiums": "premium",
    "commissions": "premium",
    "maintenance": "policies",
    "surrenders": "insured",
    "bonus_surrenders": "total",
}
"""The present values, and the amount that each is per unit of. `total` is sum insured and bonus."""
FLOWS = (
    *("policies", "deaths", "lapses", "maturities"),
    *("premiums", "survival_benefits", "death_benefits", "surrenders", "expenses", "commissions"),
)


@dataclass(frozen=True)
class MonthCells(Columns):
    """Sums over the policies of one contract whose next policy month is `month`."""

    contract: Ints
    month: Ints
    policies: Floats
    insured: Floats
    bonus: Floats
    premium: Floats


class Projected(NamedTuple):
    """By cell, `FACTORS` and each scenario's change by amount. By projection month, `FLOWS`."""

    factors: dict[str, Floats]
    scenarios: dict[str, dict[str, Floats]]
    flows: dict[str, Floats]


def discounts(
    assumed: Assumptions, scenario: Scenario, months: int
) -> tuple[Floats, Floats, Floats]:
    """By projection month: the factors for its start and its claims, and a policy's cost in it."""
    j, curve = np.arange(months), scenario.curve or assumed.curve
    start, claim = (
        curve.discount((j + lag) / 12, scenario.curve_shift)
        for lag in (0, CLAIM_TIMES[assumed.claims])
    )
    inflated = (1 + assumed.inflation + scenario.inflation) ** (j / 12)
    return start, claim, assumed.per_policy * scenario.expenses / 12 * inflated


class Projection:
    """`expected` are the `contracts` with the sexes and terms that the assumed tables give them."""

    def __init__(
        self,
        contracts: Contracts,
        expected: Contracts,
        cells: MonthCells,
        basis: Basis,
        assumed: Assumptions,
    ) -> None:
        self.contracts, self.expected, self.cells = contracts, expected, cells
        self.basis, self.assumed = basis, assumed
        self.years = int(expected.term.max()) + 1
        self.computed_premium = Valuation(contracts, basis).gross_premium * ~contracts.charged
        self.with_bonus = bool(assumed.bonus_rate or cells.bonus.any())
        self.amounts = {
            "total": (cells.insured + cells.bonus) * self.grown(cells.month),
            "insured": cells.insured,
            "premium": cells.premium + cells.insured * self.computed_premium[cells.contract],
            "policies": cells.policies,
        }

    def grown(self, month: Ints) -> Floats:
        """Bonuses compound by policy year. This takes out those that the amounts have already."""
        return np.asarray((1 + self.assumed.bonus_rate) ** -np.maximum((month - 1) // 12, 0))

    def statuses(self) -> Iterator[tuple[Ints, Units, Ints, Ints]]:
        """Each status's cells, its units, its cells' rows in those, and its contracts."""
        contracts, cells, assumed = self.contracts, self.cells, self.assumed
        products = self.basis.products
        mortality = Basis(assumed.table, 0.0, assumed.mortality_factor, products=products)
        cash = _SurrenderValues(contracts, self.basis, assumed, self.years, self.with_bonus)
        for status in statuses(self.expected):
            counting = status.columns[(status.now != 0) | (status.presence != 0)]
            if (chosen := np.flatnonzero(np.isin(cells.contract, counting))).size:
                frequency = contracts.premium_frequency[status.columns]
                per_unit = units(status, mortality, assumed, frequency, self.years)
                per_unit.streams.update(cash.streams(status))
                rows = np.searchsorted(status.columns, cells.contract[chosen])
                yield chosen, per_unit, rows, status.columns


def project(
    contracts: Contracts,
    expected: Contracts,
    cells: MonthCells,
    basis: Basis,
    assumed: Assumptions,
    scenarios: Mapping[str, Scenario],
) -> Projected:
    projection = Projection(contracts, expected, cells, basis, assumed)
    years, computed, amounts = projection.years, projection.computed_premium, projection.amounts
    factors = {name: np.zeros(len(cells)) for name in FACTORS}
    stressed = {name: {amount: np.zeros(len(cells)) for amount in amounts} for name in scenarios}
    flows = {name: np.zeros(12 * years) for name in FLOWS}
    # A mass lapse only mixes a policy's value with its surrender value, and needs no projection.
    projected = {n: s for n, s in scenarios.items() if replace(s, mass_lapse=0) != Scenario()}

    for chosen, per_unit, rows, columns in projection.statuses():
        cells_at = rows, cells.month[chosen]
        survivors = Survivors(per_unit, assumed, Scenario(), *cells_at)
        start, claim, maintenance = discounts(assumed, Scenario(), 12 * years)
        paid = {name: survivors.expected(stream) for name, stream in per_unit.streams.items()}
        for name, stream in per_unit.streams.items():
            factors[name][chosen] += survivors.value(
                stream, start * maintenance if name == "maintenance" else start, claim, paid[name]
            )
        _add_flows(flows, survivors, paid, {name: x[chosen] for name, x in amounts.items()})

        merged: dict[tuple[float, float], dict[str, MonthStream]] = {}
        for name, scenario in projected.items():
            costs = assumed.premium * scenario.expenses, scenario.commission
            if costs not in merged:
                merged[costs] = _by_amount(
                    per_unit, *costs, computed[columns], projection.with_bonus
                )
            decrements = Scenario(
                scenario.mortality,
                scenario.lapse,
                scenario.max_lapse_fall,
                extra_deaths=scenario.extra_deaths,
            )
            left = (
                survivors
                if decrements == Scenario()
                else Survivors(per_unit, assumed, decrements, *cells_at)
            )
            start, claim, maintenance = discounts(assumed, scenario, 12 * years)
            for amount, stream in merged[costs].items():
                stressed[name][amount][chosen] += left.value(
                    stream, start * maintenance if amount == "policies" else start, claim
                )

    flows["expenses"] = (
        flows["expenses"] * discounts(assumed, Scenario(), 12 * years)[2]
        + assumed.premium * flows["premiums"]
    )
    grown = projection.grown(cells.month)
    for values, name in [
        *((factors, n) for n in FACTORS if FACTORS[n] == "total"),
        *((s, "total") for s in stressed.values()),
    ]:
        values[name] *= grown
    for name, amount in FACTORS.items():
        base = factors[name] * (assumed.premium - 1 if name == "premiums" else 1)
        for changes in (stressed[scenario] for scenario in projected):
            changes[amount] -= base
            if amount == "premium":
                changes["insured"] -= base * computed[cells.contract]
    return Projected(factors, stressed, flows)


class _SurrenderValues:
    """The surrender values. They follow who is alive, and so are split between the statuses."""

    def __init__(
        self, contracts: Contracts, basis: Basis, assumed: Assumptions, years: int, with_bonus: bool
    ) -> None:
        self.apart, self.growth = (
            contracts.last_survivor | contracts.has_reversion,
            1 + assumed.bonus_rate,
        )
        self.spouse = contracts.has_reversion
        self.values: dict[tuple[bool, bool], Floats] = {}
        if basis.deduction is not None and any(assumed.lapse):
            states = [(True, True), *[(True, False), (False, True)] * bool(self.apart.any())]
            self.values = {
                s: surrender_values(contracts, basis, s, years, with_bonus) for s in states
            }

    def streams(self, status: Status) -> dict[str, MonthStream]:
        if not self.values or status.role == "guarantee":
            return {}
        value = self.values[True, True]
        if self.apart.any():
            x, y = self.values[True, False], self.values[False, True]
            joint = x + y - value  # its presence is minus one
            insured = np.where(self.spouse[:, None], x, np.where(self.apart[:, None], joint, value))
            value = {(): insured, (0,): x, (1,): y, (0, 1): joint}[status.lives][:, status.columns]
        cash = value * status.presence[:, None]
        if len(cash) == 1:
            return {"surrenders": MonthStream(lapse=cash[0])}
        growth = self.growth ** (np.arange(cash.shape[2]) // 12)
        return {
            "surrenders": MonthStream(lapse=cash[0] - cash[1]),
            "bonus_surrenders": MonthStream(lapse=cash[1] * growth),
        }


def _by_amount(
    per_unit: Units, costs: float, commission: float, computed: Floats, with_bonus: bool
) -> dict[str, MonthStream]:
    """The streams merged into one for each amount, since a scenario needs only their total."""
    weights = {"premiums": costs - 1, "commissions": commission}
    terms: dict[str, list[tuple[MonthStream, Floats | float]]] = defaultdict(list)
    for name, stream in per_unit.streams.items():
        amount, sign = FACTORS[name], weights.get(name, 1.0)
        if amount == "premium":  # a premium that is not given goes with the sum insured
            if computed.any():
                terms["insured"].append((stream, sign * computed[:, None]))
            if not computed.all():
                terms["premium"].append((stream, sign))
        else:
            terms["insured" if amount == "total" and not with_bonus else amount].append(
                (stream, sign)
            )
    return {amount: _sum(streams) for amount, streams in terms.items()}


def _sum(terms: Iterable[tuple[MonthStream, Floats | float]]) -> MonthStream:
    sums: list[Floats | None] = [None, None, None]
    for stream, weight in terms:
        for k, (before, grid) in enumerate(zip(sums, stream, strict=True)):
            if grid is not None:
                sums[k] = weight * grid if before is None else before + weight * grid
    return MonthStream(*sums)


def _add_flows(
    flows: dict[str, Floats],
    survivors: Survivors,
    paid: Mapping[str, MonthStream],
    amounts: Mapping[str, Floats],
) -> None:
    present = survivors.units.present
    before = np.concatenate([present[:, :1], present[:, :-1]], axis=1)
    staying, dying, lapsing = survivors.expected(MonthStream(present, present, present))
    counts = {
        "policies": survivors.expected(MonthStream(before)).start,
        "deaths": dying,
        "lapses": lapsing,
        "expenses": staying,
    }
    totals = {
        name: survivors.by_month(grid, amounts["policies"])
        for name, grid in counts.items()
        if grid is not None
    }
    for name, total in (totals | {"maturities": totals["policies"] - totals["expenses"]}).items():
        flows[name] += total
    for name, stream in paid.items():
        columns = {"benefits": "survival_benefits"}.get(name, name), "death_benefits", "surrenders"
        for column, grid in zip(columns, stream, strict=True):
            if grid is not None and name != "maintenance":
                flows[column] += survivors.by_month(grid, amounts[FACTORS[name]])
