"""Compiled: one contract's payments and death rates in each policy month k = 0, 1, …

`c` is the contract's position in its `Cover`. These are worked out once for a contract, and then
serve all its policies and all scenarios.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from .compiler import compiled
from .cover import Cover, Lives, Tariff, Yearly

DUE_IN_MONTH = np.array([[(m * k % 12 < k) / max(k, 1) for m in range(12)] for k in range(13)])
"""By [instalments a year, month of the year]: the share of a yearly amount that is due."""
PAID_AHEAD = np.array(
    [[-((m + 1) * k // -12) / max(k, 1) - (m + 1) / 12 for m in range(12)] for k in range(13)]
)
"""By [instalments a year, month]: the part of a year beyond the month's end that is paid for."""


class MonthlyDues(NamedTuple):
    """By policy month, and per unit of the amount that `payments` multiplies each by."""

    present: Floats
    # Paid at the month's start:
    living: Floats
    premium: Floats
    commission: Floats
    risk_premium: Floats
    # Paid on a death in the month:
    death: Floats
    refund: Floats
    at_risk: Floats
    # Paid on a lapse, where `can_lapse` is 1:
    can_lapse: Floats
    surrender: Floats
    bonus_surrender: Floats


@compiled
def empty_dues(years: int) -> MonthlyDues:
    x = np.zeros((11, 12 * years))
    return MonthlyDues(x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7], x[8], x[9], x[10])


@compiled
def fill_dues(
    dues: MonthlyDues, cover: Cover, c: int, first_year: int, tariff: Tariff, yearly: Yearly
) -> None:
    annuity_due = DUE_IN_MONTH[cover.annuity_frequency[c]]
    premium_due = DUE_IN_MONTH[cover.premium_frequency[c]]
    for t in range(first_year, cover.lives.end[c] + 1):
        growth = yearly.bonus_growth[t]
        for month in range(12):
            k = 12 * t + month
            dues.present[k] = cover.present[t, c] * (k < cover.months_present[c])
            dues.living[k] = growth * cover.annuity[t, c] * annuity_due[month]
            dues.premium[k] = cover.premium[t, c] * premium_due[month]
            dues.commission[k] = dues.premium[k] * yearly.commission[t]
            dues.risk_premium[k] = cover.risk_premium[t, c] / 12
            dues.at_risk[k] = cover.at_risk[t, c]
            dues.death[k] = growth * cover.death[t, c]
            dues.refund[k] = cover.refund[t, c]
            dues.can_lapse[k] = k < cover.months_lapsing[c]
            dues.surrender[k] = dues.bonus_surrender[k] = 0.0
        dues.living[12 * t] += growth * cover.survival[t, c]

    for state in range(len(cover.surrender_weight)):
        if cover.surrender_weight[state, c]:
            _add_surrender_values(dues, cover, c, first_year, tariff, state, yearly)


@compiled
def _add_surrender_values(
    dues: MonthlyDues,
    cover: Cover,
    c: int,
    first_year: int,
    tariff: Tariff,
    state: int,
    yearly: Yearly,
) -> None:
    """A surrender value is the reserve at the month's end, less the deduction, and at least 0."""
    contract, weight = cover.contract[c], cover.surrender_weight[state, c]
    paid_ahead = PAID_AHEAD[cover.premium_frequency[c]]
    last = tariff.last_anniversary[state, contract]
    for t in range(first_year, min(cover.lives.end[c], cover.months_lapsing[c] // 12) + 1):
        start, end = (state, min(t, last), contract), (state, min(t + 1, last), contract)
        reserve_start, reserve_end = tariff.reserve[start], tariff.reserve[end]
        bonus_start, bonus_end = tariff.bonus_reserve[start], tariff.bonus_reserve[end]
        premium, paid, coming = tariff.premium[start], tariff.survival[start], tariff.survival[end]
        for month in range(12):
            f = (month + 1) / 12
            reserve = (1 - f) * (reserve_start - paid) + f * reserve_end
            reserve += paid_ahead[month] * premium
            bonus = (1 - f) * (bonus_start - paid) + f * bonus_end
            due = coming if month == 11 else 0.0  # nothing is deducted from a survival benefit
            cash = weight * (due + tariff.paid_out * max(reserve - due, 0.0))
            bonus_cash = weight * (due + tariff.paid_out * max(bonus - due, 0.0))
            # Bonuses grow with the total of sum insured and bonus, so that total gets `bonus_cash`.
            dues.surrender[12 * t + month] += cash - bonus_cash
            dues.bonus_surrender[12 * t + month] += bonus_cash * yearly.bonus_growth[t]


@compiled
def fill_death_rates(
    dying: Floats, lives: Lives, c: int, years: range, factor: float, extra_deaths: float
) -> None:
    """The chance of a death within a month, by policy year. A table's closing rate stays 1."""
    for t in years:
        surviving = 1.0 if t < lives.end[c] else 0.0
        for life in range(len(lives.q)):
            if t < lives.mortal_years[life, c]:
                q = lives.q[life, t, c]
                surviving *= 0.0 if q == 1 else max(1 - q * factor - extra_deaths, 0.0)
        dying[t] = 1 - surviving ** (1 / 12)
