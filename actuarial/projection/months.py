"""Compiled: one contract's payments and death rates in each policy month k = 0, 1, …

`c` is the contract's position in its `Cover`. These are worked out once for a contract, and then
serve all its policies and all scenarios. An unsigned month is quicker to look up.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..instalments import Instalments
from .compiler import compiled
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
    end = cover.lives.end[c]
    years = range(first_year, -(-end // 12))
    for by_month in dues:
        by_month[12 * first_year : end + 1] = 0.0
    dues.present[: end + 1] = cover.presence[c]
    dues.present[cover.absent_from[c] : cover.absent_until[c]] = 0.0
    dues.present[cover.months_present[c] : end + 1] = 0.0
    dues.can_lapse[: max(min(cover.months_lapsing[c], end), 0)] = 1.0

    no_growth = yearly.bonus_growth[:1]
    _add_instalments(dues.living, cover.annuity, c, years, yearly.bonus_growth)
    _add_instalments(dues.premium, cover.premium, c, years, no_growth)
    last_death, last_refund = len(cover.death) - 1, len(cover.refund) - 1
    for t in years:
        growth, risk_premium = yearly.bonus_growth[t], cover.risk_premium[t, c] / 12
        dues.living[12 * t] += growth * cover.survival[t, c]
        for month in range(min(12, end - 12 * t)):
            k = np.uint64(12 * t + month)
            dues.commission[k] = dues.premium[k] * yearly.commission[t]
            dues.risk_premium[k] = risk_premium
            dues.at_risk[k] = cover.at_risk[t, c]
            dues.death[k] = growth * cover.death[min(month, last_death), t, c]
            dues.refund[k] = cover.refund[min(month, last_refund), t, c]

    # In the month in which the cover ends, there is only its last payment.
    growth = yearly.bonus_growth[end // 12]
    dues.living[end] = growth * cover.survival[years.stop, c]
    dues.death[end] = growth * cover.death[0, years.stop, c]
    dues.refund[end] = cover.refund[0, years.stop, c]

    for state in range(len(cover.surrender_weight)):
        if cover.surrender_weight[state, c]:
            _add_surrender_values(dues, cover, c, first_year, tariff, state, yearly)


@compiled
def _add_instalments(
    by_month: Floats, parts: Instalments, c: int, years: range, growth: Floats
) -> None:
    """`growth` is a factor by policy year, of which the last repeats."""
    period, share = 12 // parts.frequency[c], 1 / parts.frequency[c]
    for part in range(len(parts.amount)):
        for t in years:
            instalment = growth[min(t, len(growth) - 1)] * parts.amount[part, t, c] * share
            row = min(t, parts.first.shape[1] - 1)
            month, stop = parts.first[part, row, c], parts.stop[part, row, c]
            while instalment != 0 and month < stop:
                by_month[np.uint64(12 * t + month)] += instalment
                month += period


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
    last, in_months = tariff.last_anniversary[state, contract], tariff.shifts.size > 0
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
            if in_months:
                reserve += tariff.shifts[state, start[1], contract, month, 0]
                bonus += tariff.shifts[state, start[1], contract, month, 1]
            due = coming if month == 11 else 0.0  # nothing is deducted from a survival benefit
            cash = weight * (due + paid_out * max(reserve - due, 0.0))
            bonus_cash = weight * (due + paid_out * max(bonus - due, 0.0))
            # Bonuses grow with the total of sum insured and bonus, so that total gets `bonus_cash`.
            k = np.uint64(12 * t + month)
            dues.surrender[k] += cash - bonus_cash
            dues.bonus_surrender[k] += bonus_cash * yearly.bonus_growth[t]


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
        rate = 1 - surviving ** (1 / 12)
        while k < change:
            dying[np.uint64(k)] = rate
            k += 1
