"""Compiled: the projection of one status, month by month, under all scenarios.

A cell's policies are next in policy month k₀, so projection month j is policy month k = k₀ + j. In
a month, payments to and from the living come first, then deaths, and then lapses of the survivors.
"""

import numpy as np

from ..arrays import Floats, Numbers
from .assumptions import ScenarioRates
from .compiler import compiled, compiled_and_kept, inlined
from .cover import Cover, KernelCells, Yearly
from .figures import Amounts, Counts, Payments, Values
from .months import MonthlyDues, empty_dues, fill_death_rates, fill_dues
from .tariff import Tariff

NOTHING = Values(*(0.0 for _ in Values._fields))


@compiled_and_kept
def project_cover(
    cover: Cover,
    tariff: Tariff,
    yearly: Yearly,
    cells: KernelCells,
    rates: ScenarioRates,
    values: Floats,
    counts: Counts,
    paid: Payments,
) -> None:
    """Add to the `values` by [scenario, factor, cell], and to the `counts` and what is `paid`.

    Those two are by [side, month], and are of scenario 0, which is the best estimate itself.
    """
    years = len(yearly.commission)
    dues = empty_dues(years)
    usual, stressed, struck = np.zeros(12 * years), np.zeros(12 * years), np.zeros(12 * years)
    for c, contract in enumerate(cover.contract):
        first, stop = cells.first[contract], cells.first[contract + 1]
        if first == stop:
            continue
        covered = range(cells.month[first:stop].min(), cover.lives.end[c] + 1)
        fill_dues(dues, cover, c, covered.start // 12, tariff, yearly)

        fill_death_rates(usual, cover.lives, c, covered, 1.0, 0.0)
        for cell in range(first, stop):
            for side in range(len(cells.amounts)):
                if cells.amounts[side, cell].any():
                    amounts, k0 = amounts_of(cells, side, cell), cells.month[cell]
                    add_cash_flows(counts, paid, side, amounts, k0, dues, usual, rates, cover, c)

        for s, factor in enumerate(rates.mortality):
            dying = usual if factor == 1 else stressed
            if factor != 1:
                fill_death_rates(dying, cover.lives, c, covered, factor, 0.0)
            for cell in range(first, stop):
                k0, extra_deaths = cells.month[cell], rates.extra_deaths[s]
                months = covered.stop - k0
                shocked = min(months, 12) if extra_deaths else 0
                value = value_back(NOTHING, range(shocked, months), k0, dues, dying, rates, s)
                if extra_deaths:  # they go with the projection's first twelve months
                    a_year = range(k0, k0 + shocked)
                    fill_death_rates(struck, cover.lives, c, a_year, factor, extra_deaths)
                    value = value_back(value, range(shocked), k0, dues, struck, rates, s)
                for number, amount in enumerate(value):
                    values[s, number, cell] += amount


@compiled
def amounts_of(cells: KernelCells, side: int, cell: int) -> Amounts:
    x = cells.amounts[side, cell]
    return Amounts(x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7])


@inlined
def payments(
    of: Amounts,
    dues: MonthlyDues,
    k: Numbers,
    maintenance: float,
    in_force: float,
    deaths: float,
    lapses: float,
) -> Payments:
    """What is paid in the policy month k, given the chances of being in force and of leaving."""
    premiums = of.premium * dues.premium[k] + of.risk_premium * dues.risk_premium[k]
    expenses = of.policies * dues.present[k] * maintenance + of.premium_costs * dues.premium[k]
    on_death = of.total * dues.death[k] + of.premium * dues.refund[k] + of.at_risk * dues.at_risk[k]
    on_lapse = of.insured * dues.surrender[k] + of.total * dues.bonus_surrender[k]
    return Payments(
        premiums=in_force * premiums,
        survival_benefits=in_force * of.total * dues.living[k],
        death_benefits=deaths * on_death,
        surrenders=lapses * on_lapse,
        expenses=in_force * expenses,
        commissions=in_force * of.commissioned * dues.commission[k],
    )


@compiled
def add_cash_flows(
    counts: Counts,
    paid: Payments,
    side: int,
    amounts: Amounts,
    k0: int,
    dues: MonthlyDues,
    dying: Floats,
    rates: ScenarioRates,
    cover: Cover,
    c: int,
) -> None:
    """Go forwards from today, and add what one cell's policies are expected to pay and be paid."""
    policies, in_force = amounts.policies, 1.0
    present_before = dues.present[max(k0 - 1, 0)]
    for month in range(cover.lives.end[c] + 1 - k0):
        j, k, t = indices(month, k0)
        q, w = dying[k], rates.lapsing[0, t] * dues.can_lapse[k]
        deaths = in_force * q
        lapses = (in_force - deaths) * w
        present = policies * dues.present[k]
        counts.policies[side, j] += in_force * policies * present_before
        counts.maturities[side, j] += in_force * (policies * present_before - present)
        counts.deaths[side, j] += deaths * present
        counts.lapses[side, j] += lapses * present
        now = payments(amounts, dues, k, rates.maintenance[0, j], in_force, deaths, lapses)
        paid.premiums[side, j] += now.premiums
        paid.survival_benefits[side, j] += now.survival_benefits
        paid.death_benefits[side, j] += now.death_benefits
        paid.surrenders[side, j] += now.surrenders
        paid.expenses[side, j] += now.expenses
        paid.commissions[side, j] += now.commissions
        in_force *= (1 - q) * (1 - w)
        present_before = dues.present[k]


@compiled
def value_back(
    later: Values,
    months: range,
    k0: int,
    dues: MonthlyDues,
    dying: Floats,
    rates: ScenarioRates,
    s: int,
) -> Values:
    """Go backwards through some projection months, from the values `later` at their end.

    The values are those of a policy that is in force at the time, discounted to today.
    """
    benefits, refunds, premiums = later.benefits, later.refunds, later.premiums
    commissions, maintenance = later.commissions, later.maintenance
    surrenders, bonus_surrenders = later.surrenders, later.bonus_surrenders
    recoveries, risk_premiums = later.recoveries, later.risk_premiums
    for month in range(months.stop - 1, months.start - 1, -1):
        j, k, t = indices(month, k0)
        q, w = dying[k], rates.lapsing[s, t] * dues.can_lapse[k]
        stay = (1 - q) * (1 - w)
        living = rates.discount[s, j]
        deaths = q * rates.discount_claims[s, j]
        lapses = (1 - q) * w * rates.discount_claims[s, j]

        benefits = living * dues.living[k] + deaths * dues.death[k] + stay * benefits
        refunds = deaths * dues.refund[k] + stay * refunds
        premiums = living * dues.premium[k] + stay * premiums
        commissions = living * dues.commission[k] + stay * commissions
        maintenance = living * dues.present[k] * rates.maintenance[s, j] + stay * maintenance
        surrenders = lapses * dues.surrender[k] + stay * surrenders
        bonus_surrenders = lapses * dues.bonus_surrender[k] + stay * bonus_surrenders
        recoveries = deaths * dues.at_risk[k] + stay * recoveries
        risk_premiums = living * dues.risk_premium[k] + stay * risk_premiums
    return Values(
        benefits,
        refunds,
        premiums,
        commissions,
        maintenance,
        surrenders,
        bonus_surrenders,
        recoveries,
        risk_premiums,
    )


@compiled
def indices(month: int, k0: int) -> tuple[np.uint64, np.uint64, np.uint64]:
    """The projection month j, the policy month k and the policy year t.

    Being unsigned, they spare every look-up the test for an index that counts from the end.
    """
    k = np.uint64(k0 + month)
    return np.uint64(month), k, k // np.uint64(12)
