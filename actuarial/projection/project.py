"""The best estimate of a batch of contracts. It is linear in a policy's four amounts."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Columns, Floats, Ints
from ..basis import Basis
from ..contracts import Contracts
from .assumptions import Assumptions, Outlook, Scenario
from .cover import Cells, Covers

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
}
"""The present values, and the amount that each is per unit of."""
FLOWS = (
    *("policies", "deaths", "lapses", "maturities"),
    *("premiums", "survival_benefits", "death_benefits", "surrenders", "expenses", "commissions"),
)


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

    def for_kernel(self, covers: Covers, assumed: Assumptions) -> Cells:
        return Cells(
            first=np.searchsorted(self.contract, np.arange(len(covers.contracts) + 1)),
            month=self.month.astype(np.int64),
            policies=self.policies.astype(float),
            insured=self.insured.astype(float),
            total=(self.insured + self.bonus) * without_past_bonuses(assumed, self.month),
            premium=self.premium + self.insured * covers.computed_premium[self.contract],
        )


def without_past_bonuses(assumed: Assumptions, month: Ints) -> Floats:
    """Benefits compound from the issue. This takes out the bonuses that a policy has already."""
    return np.asarray((1.0 + assumed.bonus_rate) ** -np.maximum((month - 1) // 12, 0))


class Projected(NamedTuple):
    """By cell, `FACTORS` and each scenario's change by amount. By projection month, `FLOWS`."""

    factors: dict[str, Floats]
    scenarios: dict[str, dict[str, Floats]]
    flows: dict[str, Floats]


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

    covers = Covers(contracts, expected, basis, assumed)
    # A mass lapse only mixes a policy's value with its surrender value, and needs no projection.
    staying = {name: replace(scenario, mass_lapse=0) for name, scenario in scenarios.items()}
    distinct = list(dict.fromkeys([Scenario(), *staying.values()]))
    outlook, summed = Outlook.of(assumed, distinct, covers.years), cells.for_kernel(covers, assumed)
    values = np.zeros((len(distinct), len(FACTORS), len(cells)))
    by_month = np.zeros((12 * covers.years, len(FLOWS)))
    for cover in covers:
        project_cover(cover, covers.tariff, covers.yearly, summed, outlook, values, by_month)

    of_total = [amount == "total" for amount in FACTORS.values()]
    values[:, of_total] *= without_past_bonuses(assumed, cells.month)
    factors = [dict(zip(FACTORS, of_scenario, strict=True)) for of_scenario in values]
    computed = covers.computed_premium[cells.contract]
    base, *_ = by_amount = [
        _by_amount(*pair, assumed, computed) for pair in zip(factors, distinct, strict=True)
    ]
    changes = {
        name: {a: by_amount[distinct.index(scenario)][a] - base[a] for a in AMOUNTS}
        for name, scenario in staying.items()
    }
    flows = dict(zip(FLOWS, by_month.T, strict=True))
    flows["expenses"] += assumed.premium * flows["premiums"]
    return Projected(factors[0], changes, flows)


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
