"""The best estimate of a batch of contracts. It is linear in a policy's four amounts."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple, Self

import numpy as np

from ..arrays import Columns, Floats, Ints
from ..basis import Basis
from ..contracts import Contracts
from ..reserves import Valuation
from .assumptions import Assumptions, Scenario, ScenarioRates
from .cover import Cover, Covers, KernelCells
from .figures import Amounts, Counts, Payments, Values
from .tariff import ComputedPremium

AMOUNTS = ("total", "insured", "premium", "policies")
"""`total` is the sum insured and the bonus."""
FACTORS = Values._fields
CEDED_FACTORS = ("recoveries", "risk_premiums")
"""The present values that only a treaty needs."""
COUNTS, PAYMENTS = Counts._fields, Payments._fields
FLOWS = (*COUNTS, *PAYMENTS)
CEDED_FLOWS = {
    "ceded_premiums": "premiums",
    "ceded_survival_benefits": "survival_benefits",
    "ceded_death_benefits": "death_benefits",
    "ceded_surrenders": "surrenders",
    "ceded_commissions": "expenses",
}
"""The reinsurers' flows, and the flow of the ceded side that each is."""
CEDED_CHANGES = ("surrenders", "refunds", "premiums", "recoveries", "risk_premiums")
"""The factors whose changes a scenario needs, besides those by amount, for what is ceded."""
CEDED_SUMS = {
    "ceded_insured": ("original_share", "insured"),
    "ceded_bonus": ("original_share", "bonus"),
    "ceded_premium": ("original_share", "premium"),
    "ceded_policies": ("original_share", "policies"),
    "ceded_commission_policies": ("commission_share", "policies"),
    "ceded_commission_insured": ("commission_share", "insured"),
    "ceded_commission_premium": ("commission_share", "premium"),
    "ceded_at_risk": ("risk_share", "insured"),
    "ceded_risk_premium": ("risk_premium_share", "insured"),
}
"""Each is the sum of a share, which `sql/value/shares.sql` describes, times an amount."""


def ceded_sums(rows: Mapping[str, Any]) -> dict[str, Floats]:
    """The `CEDED_SUMS` of single rows, which have the shares and the amounts."""
    return {name: rows[share] * rows[amount] for name, (share, amount) in CEDED_SUMS.items()}


@dataclass(frozen=True)
class MonthCells(Columns):
    """Sums over the policies of one contract whose next policy month is `month`.

    They are sorted by contract, and every contract of the batch has some. `premium` is the one
    charged, as it was in the first year.
    """

    contract: Ints
    month: Ints
    policies: Floats
    insured: Floats
    bonus: Floats
    premium: Floats
    ceded: Floats
    """The `CEDED_SUMS`, or no rows if there is no treaty."""

    @classmethod
    def of(cls, columns: Mapping[str, Any]) -> Self:
        """From columns with the fields' names, and with all the `CEDED_SUMS` or none."""
        own = {f.name: np.asarray(columns[f.name]) for f in fields(cls) if f.name != "ceded"}
        ceded = [columns[name] for name in CEDED_SUMS if name in columns]
        return cls(**own, ceded=np.reshape(ceded, (len(ceded), len(own["month"]))))

    def ceded_sum(self, name: str) -> Floats:
        """One of the `CEDED_SUMS`, which is 0 if there is no treaty."""
        if not len(self.ceded):
            return np.zeros(len(self))
        return np.asarray(self.ceded[list(CEDED_SUMS).index(name)])

    @property
    def at_risk(self) -> bool:
        return bool(self.ceded_sum("ceded_at_risk").any())

    def covers(
        self, contracts: Contracts, expected: Contracts, basis: Basis, assumed: Assumptions
    ) -> Covers:
        valued = Valuation(contracts, basis) if self.at_risk else None
        return Covers(contracts, expected, basis, assumed, valued)

    def sides(self, covers: Covers, assumed: Assumptions) -> list[Amounts]:
        """The amounts of the gross business, and then of any that is ceded."""
        computed, none = covers.computed_premium.take(self.contract), np.zeros(len(self))
        scale, ceded = without_past_bonuses(assumed, self.month), self.ceded_sum
        premium = self.premium + computed.of(self.insured, self.policies)
        gross = Amounts(
            policies=self.policies,
            insured=self.insured,
            total=(self.insured + self.bonus) * scale,
            premium=premium,
            commissioned=premium,
            premium_costs=assumed.premium * premium,
            at_risk=none,
            risk_premium=none,
        )
        if not len(self.ceded):
            return [gross]
        ceded_computed = computed.of(ceded("ceded_insured"), ceded("ceded_policies"))
        on_computed = computed.of(
            ceded("ceded_commission_insured"), ceded("ceded_commission_policies")
        )
        reinsured = Amounts(
            policies=none,
            insured=ceded("ceded_insured"),
            total=(ceded("ceded_insured") + ceded("ceded_bonus")) * scale,
            premium=ceded("ceded_premium") + ceded_computed,
            commissioned=none,
            premium_costs=ceded("ceded_commission_premium") + on_computed,
            at_risk=ceded("ceded_at_risk"),
            risk_premium=ceded("ceded_risk_premium"),
        )
        return [gross, reinsured]

    def for_kernel(self, covers: Covers, assumed: Assumptions) -> KernelCells:
        return KernelCells(
            first=np.searchsorted(self.contract, np.arange(len(covers.contracts) + 1)),
            month=self.month.astype(np.int64),
            amounts=np.array(
                np.swapaxes(self.sides(covers, assumed), 1, 2), dtype=float, order="C"
            ),
        )


@dataclass(frozen=True)
class ForecastRows(MonthCells):
    """Single rows of the portfolio, sorted by contract and month, with their place in time."""

    policy_year: Ints
    fraction: Floats
    year_ahead: Floats
    instalment_ahead: Floats
    annuity_ahead: Floats
    months_passed: Ints
    months_paid: Ints
    original_share: Floats


def without_past_bonuses(assumed: Assumptions, month: Ints) -> Floats:
    """Benefits compound from the issue. This takes out the bonuses that a policy has already."""
    return np.asarray((1.0 + assumed.bonus_rate) ** -np.maximum((month - 1) // 12, 0))


class Projected(NamedTuple):
    """By cell, `FACTORS` and each scenario's change by amount. By projection month, `FLOWS`."""

    factors: dict[str, Floats]
    scenarios: dict[str, dict[str, Floats]]
    flows: dict[str, Floats]
    computed_premium: ComputedPremium


def project(
    contracts: Contracts,
    expected: Contracts,
    cells: MonthCells,
    basis: Basis,
    assumed: Assumptions,
    scenarios: Mapping[str, Scenario],
    with_flows: bool = True,
) -> Projected:
    """`expected` are the `contracts` with the sexes and terms that the assumed tables give them."""
    covers = cells.covers(contracts, expected, basis, assumed)
    distinct, places = projections(scenarios.values())
    rates = ScenarioRates.of(assumed, distinct, covers.years)
    values = np.zeros((len(distinct), len(FACTORS), len(cells)))
    summed = cells.for_kernel(covers, assumed)
    if not with_flows:  # which take longer than the present values
        summed = summed._replace(amounts=summed.amounts[:0])
    flows, *ceded = _project(covers, covers, summed, rates, values) or [{}]

    of_total = np.isin(FACTORS, ("benefits", "bonus_surrenders"))
    values[:, of_total] *= without_past_bonuses(assumed, cells.month)
    factors = [dict(zip(FACTORS, of_scenario, strict=True)) for of_scenario in values]
    computed = covers.computed_premium.take(cells.contract)
    also = CEDED_CHANGES if len(cells.ceded) else ()
    base, *_ = totals = [
        _by_amount(of_scenario, scenario, assumed, computed) | {n: of_scenario[n] for n in also}
        for of_scenario, scenario in zip(factors, distinct, strict=True)
    ]
    changes = {
        name: {key: totals[place][key] - base[key] for key in base}
        for name, place in zip(scenarios, places, strict=True)
    }
    flows |= {name: side[flow] for side in ceded for name, flow in CEDED_FLOWS.items()}
    return Projected(factors[0], changes, flows, computed)


def flows_by_cell(
    contracts: Contracts, expected: Contracts, cells: MonthCells, basis: Basis, assumed: Assumptions
) -> Iterator[dict[str, Floats]]:
    """Each cell's own gross `FLOWS`, by projection month."""
    covers = cells.covers(contracts, expected, basis, assumed)
    rates = ScenarioRates.of(assumed, [Scenario()], covers.years)
    summed = cells.for_kernel(covers, assumed)
    statuses, unused = list(covers), np.zeros((1, len(FACTORS), len(cells)))
    for cell in range(len(cells)):
        alone = summed._replace(first=summed.first.clip(cell, cell + 1))
        yield _project(covers, statuses, alone, rates, unused)[0]


def _project(
    covers: Covers,
    statuses: Iterable[Cover],
    cells: KernelCells,
    rates: ScenarioRates,
    values: Floats,
) -> list[dict[str, Floats]]:
    """Add to the `values`, and return each side's `FLOWS` by projection month."""
    from .kernel import project_cover  # so that only a projection imports Numba

    sides, months = len(cells.amounts), 12 * covers.years
    counts = Counts(*np.zeros((len(COUNTS), sides, months)))
    paid = Payments(*np.zeros((len(PAYMENTS), sides, months)))
    for cover in statuses:
        project_cover(cover, covers.tariff, covers.yearly, cells, rates, values, counts, paid)
    flows = counts._asdict() | paid._asdict()
    return [{name: flow[side] for name, flow in flows.items()} for side in range(sides)]


def projections(scenarios: Iterable[Scenario]) -> tuple[list[Scenario], list[int]]:
    """The distinct projections, from the best estimate's own on, and each scenario's among them.

    A mass lapse only mixes a policy's value with its surrender value, and needs no projection.
    """
    staying = [replace(scenario, mass_lapse=0) for scenario in scenarios]
    distinct = list(dict.fromkeys([Scenario(), *staying]))
    return distinct, list(map(distinct.index, staying))


def _by_amount(
    factors: Mapping[str, Floats],
    scenario: Scenario,
    assumed: Assumptions,
    computed: ComputedPremium,
) -> dict[str, Floats]:
    """The value for a unit of each amount. A `computed` premium goes with two of them."""
    premium = (
        factors["refunds"]
        + scenario.commission * factors["commissions"]
        + (scenario.expenses * assumed.premium - 1) * factors["premiums"]
    )
    return {
        "total": factors["benefits"] + factors["bonus_surrenders"],
        "insured": factors["surrenders"] + computed.insured * premium,
        "premium": premium,
        "policies": factors["maintenance"] + computed.policies * premium,
    }
