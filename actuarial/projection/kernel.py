"""Compiled: the projection of one status, month by month, under all scenarios.

A cell's policies are next in policy month k₀, so projection month j is policy month k = k₀ + j. In
a month, payments to and from the living come first, then deaths, and then lapses of the survivors.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from .assumptions import ScenarioRates
from .compiler import compiled, compiled_and_kept
from .cover import Cells, Cover, Tariff, Yearly
from .months import Dues, empty_dues, fill_death_rates, fill_dues


class Values(NamedTuple):
    """The present values that `FACTORS` lists."""

    benefits: float
    refunds: float
    premiums: float
    commissions: float
    maintenance: float
    surrenders: float
    bonus_surrenders: float
    recoveries: float
    risk_premiums: float


NOTHING = Values(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
POLICIES, DEATHS, LAPSES, MATURITIES, PREMIUMS = range(5)
SURVIVAL_BENEFITS, DEATH_BENEFITS, SURRENDERS, EXPENSES, COMMISSIONS = range(5, 10)


@compiled_and_kept
def project_cover(
    cover: Cover,
    tariff: Tariff,
    yearly: Yearly,
    cells: Cells,
    rates: ScenarioRates,
    values: Floats,
    flows: Floats,
) -> None:
    """Add to the `values` by [scenario, factor, cell], and the `flows` by [side, month, flow].

    Scenario 0 is the best estimate itself, and the flows are its flows.
    """
    years = len(yearly.commission)
    dues = empty_dues(years)
    usual, stressed, struck = np.zeros(years), np.zeros(years), np.zeros(years)
    for c, contract in enumerate(cover.contract):
        first, stop = cells.first[contract], cells.first[contract + 1]
        if first == stop:
            continue
        first_year, end_year = cells.month[first:stop].min() // 12, cover.lives.end[c] + 1
        fill_dues(dues, cover, c, first_year, tariff, yearly)

        fill_death_rates(usual, cover.lives, c, range(first_year, end_year), 1.0, 0.0)
        for cell in range(first, stop):
            for side, amounts in enumerate(cells.amounts[:, cell]):
                if amounts.any():
                    k0 = cells.month[cell]
                    add_cash_flows(flows[side], amounts, k0, dues, usual, rates, cover, c)

        for s, factor in enumerate(rates.mortality):
            dying = usual if factor == 1 else stressed
            if factor != 1:
                fill_death_rates(dying, cover.lives, c, range(first_year, end_year), factor, 0.0)
            for cell in range(first, stop):
                k0, extra_deaths = cells.month[cell], rates.extra_deaths[s]
                months = 12 * end_year - k0
                shocked = min(months, 12) if extra_deaths else 0
                value = value_back(NOTHING, range(shocked, months), k0, dues, dying, rates, s)
                if extra_deaths:  # they go with the projection's first twelve months
                    two_years = range(k0 // 12, min(k0 // 12 + 2, end_year))
                    fill_death_rates(struck, cover.lives, c, two_years, factor, extra_deaths)
                    value = value_back(value, range(shocked), k0, dues, struck, rates, s)
                for number, amount in enumerate(value):
                    values[s, number, cell] += amount


@compiled
def add_cash_flows(
    flows: Floats,
    amounts: Floats,
    k0: int,
    dues: Dues,
    dying: Floats,
    rates: ScenarioRates,
    cover: Cover,
    c: int,
) -> None:
    """Go forwards from today, and add what one cell's policies are expected to pay and be paid."""
    policies, insured, total, premium, commissioned, premium_costs, at_risk, risk_premium = amounts
    in_force = 1.0
    before = max(k0 - 1, 0)
    present_before = cover.present[before // 12, c] * (before < cover.months_present[c])
    for month in range(12 * cover.lives.end[c] + 12 - k0):
        j, k, t = indices(month, k0)
        q, w = dying[t], rates.lapsing[0, t] * dues.can_lapse[k]
        deaths = in_force * q
        lapses = (in_force - deaths) * w
        present = policies * dues.present[k]
        premiums = premium * dues.premium[k] + risk_premium * dues.risk_premium[k]
        expenses = present * rates.maintenance[0, j] + premium_costs * dues.premium[k]
        on_death = total * dues.death[k] + premium * dues.refund[k] + at_risk * dues.at_risk[k]
        on_lapse = insured * dues.surrender[k] + total * dues.bonus_surrender[k]

        flows[j, POLICIES] += in_force * policies * present_before
        flows[j, MATURITIES] += in_force * (policies * present_before - present)
        flows[j, DEATHS] += deaths * present
        flows[j, LAPSES] += lapses * present
        flows[j, PREMIUMS] += in_force * premiums
        flows[j, COMMISSIONS] += in_force * commissioned * dues.commission[k]
        flows[j, EXPENSES] += in_force * expenses
        flows[j, SURVIVAL_BENEFITS] += in_force * total * dues.living[k]
        flows[j, DEATH_BENEFITS] += deaths * on_death
        flows[j, SURRENDERS] += lapses * on_lapse
        in_force *= (1 - q) * (1 - w)
        present_before = dues.present[k]


@compiled
def value_back(
    later: Values, months: range, k0: int, dues: Dues, dying: Floats, rates: ScenarioRates, s: int
) -> Values:
    """Go backwards through some projection months, from the values `later` at their end.

    The values are those of a policy that is in force at the time, discounted to today.
    """
    benefits, refunds, premiums, commissions, maintenance, surrenders, bonus_surrenders = later[:7]
    recoveries, risk_premiums = later[7:]
    for month in range(months.stop - 1, months.start - 1, -1):
        j, k, t = indices(month, k0)
        q, w = dying[t], rates.lapsing[s, t] * dues.can_lapse[k]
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
