"""Compiled: one contract's payments and death rates in each policy month k = 0, 1, …

`c` is the contract's position in its `Cover`. These are worked out once for a contract, and then
serve all its policies and all scenarios.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Numbers
from ..instalments import Instalments
from .compiler import compiled, inlined
from .cover import Cover, Lives, Yearly
from .tariff import Tariff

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
    end, last_year = cover.lives.end[c], -(-cover.lives.end[c] // 12)
    for t in range(first_year, last_year):
        growth, opening = yearly.bonus_growth[t], 12 * t
        for month in range(12):
            k = opening + month
            dues.living[k] = dues.premium[k] = dues.surrender[k] = dues.bonus_surrender[k] = 0.0
            dues.present[k] = present_in(cover, c, k)
            dues.risk_premium[k] = cover.risk_premium[t, c] / 12
            dues.at_risk[k] = cover.at_risk[t, c]
            dues.death[k] = growth * cover.death[min(month, len(cover.death) - 1), t, c]
            dues.refund[k] = cover.refund[min(month, len(cover.refund) - 1), t, c]
            dues.can_lapse[k] = k < cover.months_lapsing[c]
        _add_instalments(dues.living, cover.annuity, t, c, growth)
        _add_instalments(dues.premium, cover.premium, t, c, 1.0)
        dues.living[opening] += growth * cover.survival[t, c]
        for k in range(opening, opening + 12):
            dues.commission[k] = dues.premium[k] * yearly.commission[t]

    # In the month in which the cover ends, there is only its last payment.
    for by_month in dues:
        by_month[end] = 0.0
    growth = yearly.bonus_growth[end // 12]
    dues.present[end] = present_in(cover, c, end)
    dues.living[end] = growth * cover.survival[last_year, c]
    dues.death[end] = growth * cover.death[0, last_year, c]
    dues.refund[end] = cover.refund[0, last_year, c]

    for state in range(len(cover.surrender_weight)):
        if cover.surrender_weight[state, c]:
            _add_surrender_values(dues, cover, c, first_year, tariff, state, yearly)


@inlined
def present_in(cover: Cover, c: int, k: int) -> Numbers:
    """The policies that the status stands for in a month, once its maturities have left."""
    absent = (cover.absent_from[c] <= k) & (k < cover.absent_until[c])
    return cover.presence[c] * ((k < cover.months_present[c]) & (not absent))


@inlined
def _add_instalments(by_month: Floats, parts: Instalments, t: int, c: int, factor: float) -> None:
    frequency = parts.frequency[c]
    for part in range(len(parts.amount)):
        amount = parts.amount[part, t, c]
        if amount != 0:
            for month in range(parts.first[part, t, c], parts.stop[part, t, c], 12 // frequency):
                by_month[12 * t + month] += factor * amount * (1 / frequency)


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
    paid_ahead = PAID_AHEAD[cover.premium.frequency[c]]
    last = tariff.last_anniversary[state, contract]
    for t in range(first_year, (min(cover.lives.end[c], cover.months_lapsing[c]) + 11) // 12):
        start, end = (state, min(t, last), contract), (state, min(t + 1, last), contract)
        reserve_start, reserve_end = tariff.reserve[start], tariff.reserve[end]
        bonus_start, bonus_end = tariff.bonus_reserve[start], tariff.bonus_reserve[end]
        premium, paid, coming = tariff.premium[start], tariff.survival[start], tariff.survival[end]
        left = tariff.term_months[state, contract] - 12 * t
        length, paid_out = left if 0 < left < 12 else 12, tariff.paid_out[t]
        for month in range(length):
            f = (month + 1) / length
            reserve = (1 - f) * (reserve_start - paid) + f * reserve_end
            reserve += paid_ahead[month] * premium
            bonus = (1 - f) * (bonus_start - paid) + f * bonus_end
            if tariff.shifts.size:
                reserve += tariff.shifts[state, start[1], contract, month, 0]
                bonus += tariff.shifts[state, start[1], contract, month, 1]
            due = coming if month == 11 else 0.0  # nothing is deducted from a survival benefit
            cash = weight * (due + paid_out * max(reserve - due, 0.0))
            bonus_cash = weight * (due + paid_out * max(bonus - due, 0.0))
            # Bonuses grow with the total of sum insured and bonus, so that total gets `bonus_cash`.
            dues.surrender[12 * t + month] += cash - bonus_cash
            dues.bonus_surrender[12 * t + month] += bonus_cash * yearly.bonus_growth[t]


@compiled
def fill_death_rates(
    dying: Floats, lives: Lives, c: int, months: range, factor: float, extra_deaths: float
) -> None:
    """The chance of a death within each of these policy months. A table's closing rate stays 1."""
    k = months.start
    while k < months.stop:
        t, surviving = k // 12, 1.0 if k < lives.end[c] else 0.0
        change = min(12 * t + 12, lives.end[c] if surviving else months.stop, months.stop)
        for life in range(len(lives.q)):
            if k < lives.mortal_months[life, c]:
                q, change = lives.q[life, t, c], min(change, lives.mortal_months[life, c])
                surviving *= 0.0 if q == 1 else max(1 - q * factor - extra_deaths, 0.0)
        dying[k:change] = 1 - surviving ** (1 / 12)
        k = change
