"""The best estimate of a batch of contracts. It is linear in a policy's four amounts."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Columns, Floats, Ints
from ..basis import Basis
from ..contracts import Contracts
from ..reserves import Valuation
from .assumptions import Assumptions, Scenario, ScenarioRates
from .cover import Amounts, Cells, Covers

AMOUNTS = ("total", "insured", "premium", "policies")
"""`total` is the sum insured and the bonus."""
FACTORS = {
    "benefits": "total",
    "refunds": "premium",
    "premiums": "premium",
    "commissions": "premium",
    "maintenance": "policies",
    "surrenders": "insured",
    "bonus_surrenders": "total",
    "recoveries": "at_risk",
    "risk_premiums": "risk_premium",
}
"""The present values, and the amount that each is per unit of."""
FLOWS = (
    *("policies", "deaths", "lapses", "maturities"),
    *("premiums", "survival_benefits", "death_benefits", "surrenders", "expenses", "commissions"),
)
CEDED_FLOWS = {
    **{f"ceded_{name}": name for name in FLOWS[4:8]},
    "ceded_commissions": "expenses",
}
"""The reinsurers' flows, and the flow of the ceded side that each is."""
CEDED_CHANGES = ("surrenders", "refunds", "premiums", "recoveries", "risk_premiums")
"""The factors whose changes a scenario needs, besides those by amount, for what is ceded."""
CEDED_SUMS = (
    *("insured", "bonus", "premium"),
    *("commission_insured", "commission_premium", "at_risk", "risk_premium"),
)
"""Sums of amounts, each times one of the shares that `sql/value/shares.sql` describes."""


@dataclass(frozen=True)
class MonthCells(Columns):
    """Sums over the policies of one contract whose next policy month is `month`.

    They are sorted by contract, and every contract of the batch has some.
    """

    contract: Ints
    month: Ints
    policies: Floats
    insured: Floats
    bonus: Floats
    premium: Floats
    ceded: Floats
    """The `CEDED_SUMS`, or no rows if there is no treaty."""

    @property
    def at_risk(self) -> bool:
        return bool(len(self.ceded) and self.ceded[CEDED_SUMS.index("at_risk")].any())

    def covers(
        self, contracts: Contracts, expected: Contracts, basis: Basis, assumed: Assumptions
    ) -> Covers:
        valued = Valuation(contracts, basis) if self.at_risk else None
        return Covers(contracts, expected, basis, assumed, valued)

    def for_kernel(self, covers: Covers, assumed: Assumptions) -> Cells:
        computed, none = covers.computed_premium[self.contract], np.zeros(len(self))
        scale = without_past_bonuses(assumed, self.month)
        total, premium = (self.insured + self.bonus) * scale, self.premium + self.insured * computed
        costs = assumed.premium * premium
        sides = [Amounts(self.policies, self.insured, total, premium, premium, costs, none, none)]
        if len(self.ceded):
            insured, bonus, charged, on_insured, on_charged, at_risk, risk_premium = self.ceded
            total, premium = (insured + bonus) * scale, charged + insured * computed
            costs = on_charged + on_insured * computed
            sides.append(Amounts(none, insured, total, premium, none, costs, at_risk, risk_premium))
        return Cells(
            first=np.searchsorted(self.contract, np.arange(len(covers.contracts) + 1)),
            month=self.month.astype(np.int64),
            amounts=np.array(np.swapaxes(sides, 1, 2), dtype=float, order="C"),
        )


@dataclass(frozen=True)
class Policies(MonthCells):
    """Single rows of the portfolio, sorted by contract and month, with their place in time."""

    policy_year: Ints
    fraction: Floats
    year_ahead: Floats
    instalment_ahead: Floats
    original_share: Floats


def without_past_bonuses(assumed: Assumptions, month: Ints) -> Floats:
    """Benefits compound from the issue. This takes out the bonuses that a policy has already."""
    return np.asarray((1.0 + assumed.bonus_rate) ** -np.maximum((month - 1) // 12, 0))


class Projected(NamedTuple):
    """By cell, `FACTORS` and each scenario's change by amount. By projection month, `FLOWS`."""

    factors: dict[str, Floats]
    scenarios: dict[str, dict[str, Floats]]
    flows: dict[str, Floats]
    computed_premium: Floats


def project(
    contracts: Contracts,
    expected: Contracts,
    cells: MonthCells,
    basis: Basis,
    assumed: Assumptions,
    scenarios: Mapping[str, Scenario],
) -> Projected:
    """`expected` are the `contracts` with the sexes and terms that the assumed tables give them."""
    from .kernel import project_cover  # so that only a projection imports Numba

    covers = cells.covers(contracts, expected, basis, assumed)
    distinct, places = projections(scenarios.values())
    rates, summed = (
        ScenarioRates.of(assumed, distinct, covers.years),
        cells.for_kernel(covers, assumed),
    )
    values = np.zeros((len(distinct), len(FACTORS), len(cells)))
    by_month = np.zeros((len(summed.amounts), 12 * covers.years, len(FLOWS)))
    for cover in covers:
        project_cover(cover, covers.tariff, covers.yearly, summed, rates, values, by_month)

    of_total = [amount == "total" for amount in FACTORS.values()]
    values[:, of_total] *= without_past_bonuses(assumed, cells.month)
    factors = [dict(zip(FACTORS, of_scenario, strict=True)) for of_scenario in values]
    computed = covers.computed_premium[cells.contract]
    also = CEDED_CHANGES if len(cells.ceded) else ()
    base, *_ = totals = [
        _by_amount(of_scenario, scenario, assumed, computed) | {n: of_scenario[n] for n in also}
        for of_scenario, scenario in zip(factors, distinct, strict=True)
    ]
    changes = {
        name: {key: totals[place][key] - base[key] for key in base}
        for name, place in zip(scenarios, places, strict=True)
    }
    flows, *ceded = (dict(zip(FLOWS, side.T, strict=True)) for side in by_month)
    flows |= {name: side[flow] for side in ceded for name, flow in CEDED_FLOWS.items()}
    return Projected(factors[0], changes, flows, computed)


def flows_by_cell(
    contracts: Contracts, expected: Contracts, cells: MonthCells, basis: Basis, assumed: Assumptions
) -> Iterator[dict[str, Floats]]:
    """Each cell's own gross `FLOWS`, by projection month."""
    from .kernel import project_cover

    covers = cells.covers(contracts, expected, basis, assumed)
    rates, summed = (
        ScenarioRates.of(assumed, [Scenario()], covers.years),
        cells.for_kernel(covers, assumed),
    )
    statuses, unused = list(covers), np.zeros((1, len(FACTORS), len(cells)))
    for cell in range(len(cells)):
        alone = summed._replace(first=summed.first.clip(cell, cell + 1))
        by_month = np.zeros((len(summed.amounts), 12 * covers.years, len(FLOWS)))
        for cover in statuses:
            project_cover(cover, covers.tariff, covers.yearly, alone, rates, unused, by_month)
        yield dict(zip(FLOWS, by_month[0].T, strict=True))


def projections(scenarios: Iterable[Scenario]) -> tuple[list[Scenario], list[int]]:
    """The distinct projections, from the best estimate's own on, and each scenario's among them.

    A mass lapse only mixes a policy's value with its surrender value, and needs no projection.
    """
    staying = [replace(scenario, mass_lapse=0) for scenario in scenarios]
    distinct = list(dict.fromkeys([Scenario(), *staying]))
    return distinct, list(map(distinct.index, staying))


def _by_amount(
    factors: Mapping[str, Floats], scenario: Scenario, assumed: Assumptions, computed: Floats
) -> dict[str, Floats]:
    """The value for a unit of each amount. A `computed` premium goes with the sum insured."""
    premium = (
        factors["refunds"]
        + scenario.commission * factors["commissions"]
        + (scenario.expenses * assumed.premium - 1) * factors["premiums"]
    )
    return {
        "total": factors["benefits"] + factors["bonus_surrenders"],
        "insured": factors["surrenders"] + computed * premium,
        "premium": premium,
        "policies": factors["maintenance"],
    }
