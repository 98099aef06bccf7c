"""Compiled: each policy in each future year y, which starts at projection month 12y.

A value looks only forwards. So the backward pass that finds today's value under a shock passes
through its value in every future year, and no projection has to be nested in another.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..booked import BookedLines, booked_at
from ..lines import Moment, reserve_at
from .assumptions import ScenarioRates
from .compiler import compiled, compiled_and_kept, inlined
from .cover import Cover, Yearly
from .figures import Values, YearLosses, YearTotals
from .kernel import NOTHING, value_back
from .months import empty_dues, fill_death_rates, fill_dues
from .states import States
from .tariff import Tariff

inlined(reserve_at)
inlined(booked_at)
PREMIUMS = Values._fields.index("premiums")


class Shocks(NamedTuple):
    """By shock. `projection` is its place in the `ScenarioRates`, and the rest are settings."""

    projection: Ints
    expenses: Floats
    mass_lapse: Floats


class PolicyRows(NamedTuple):
    """By policy. `cell` is its place among the cells that were valued."""

    cell: Ints
    contract: Ints
    month: Ints
    policy_year: Ints
    fraction: Floats
    year_ahead: Floats
    instalment_ahead: Floats
    annuity_ahead: Floats
    months_passed: Ints
    months_paid: Ints
    term_months: Ints
    last_anniversary: Ints
    """A life that outlives the basis's table keeps the values of that day."""
    lapses_until: Ints
    policies: Floats
    insured: Floats
    bonus: Floats
    premium: Floats
    premium_costs: Floats
    original_share: Floats
    gross: Floats
    """By [policy, factor]: what each of the present values is to be multiplied by."""
    retained: Floats


@compiled_and_kept
def fill_chances(
    states: States, contract: Ints, month: Ints, rates: ScenarioRates, chances: Floats
) -> None:
    """By [cell, year], the chance of being in force then, in the state that the contract has."""
    first_dying, second_dying = np.zeros((2, 12 * rates.lapsing.shape[1]))
    for cell, c in enumerate(contract):
        k0 = month[cell]
        if cell == 0 or c != contract[cell - 1]:
            months = range(k0, states.last_month[c] + 1)
            fill_death_rates(first_dying, states.first, c, months, 1.0, 0.0)
            fill_death_rates(second_dying, states.second, c, months, 1.0, 0.0)
        x, y, reached = states.first_alive[c], states.second_alive[c], states.reached[c]
        not_lapsed = 1.0
        for j in range(states.last_month[c] + 1 - k0):
            k, covered = k0 + j, x + y - x * y if states.last_survivor[c] else x
            if k <= states.guaranteed_from[c]:
                reached = covered
            if j % 12 == 0:
                guaranteed = reached - covered
                with_spouse = guaranteed * y * states.spouse[c]
                by_state = (
                    x * y,
                    x * (1 - y),
                    (1 - x) * y - with_spouse,
                    with_spouse,
                    guaranteed - with_spouse,
                )
                chances[cell, j // 12] = not_lapsed * by_state[states.state[c]]
            x *= 1 - first_dying[k]
            y *= 1 - second_dying[k]
            not_lapsed *= 1 - rates.lapsing[0, k // 12] * (k < states.months_lapsing[c])


@compiled_and_kept
def value_each_year(
    cover: Cover,
    tariff: Tariff,
    yearly: Yearly,
    first_cell: Ints,
    month: Ints,
    rates: ScenarioRates,
    restart: Floats,
    values: Floats,
) -> None:
    """Add to the `values` by [cell, year, scenario, factor], for a policy in force in that year.

    `restart` is by [year, scenario, factor]. It makes a value that of a shock which starts then.
    """
    dues = empty_dues(len(yearly.commission))
    dying, struck = np.zeros((2, 12 * len(yearly.commission)))
    for c, contract in enumerate(cover.contract):
        first, stop = first_cell[contract], first_cell[contract + 1]
        if first == stop:
            continue
        covered = range(month[first], cover.lives.end[c] + 1)
        fill_dues(dues, cover, c, covered.start // 12, tariff, yearly)
        for s, factor in enumerate(rates.mortality):
            extra_deaths = rates.extra_deaths[s]
            if extra_deaths:
                fill_death_rates(dying, cover.lives, c, covered, factor, 0.0)
            fill_death_rates(struck, cover.lives, c, covered, factor, extra_deaths)
            for cell in range(first, stop):
                k0, later = month[cell], NOTHING
                left = covered.stop - k0
                for year in range((left - 1) // 12, -1, -1):
                    months = range(12 * year, min(12 * year + 12, left))
                    value = value_back(later, months, k0, dues, struck, rates, s)
                    for number, amount in enumerate(value):
                        values[cell, year, s, number] += amount * restart[year, s, number]
                    if extra_deaths:  # which strike only in the twelve months from each start
                        value = value_back(later, months, k0, dues, dying, rates, s)
                    later = value


@compiled_and_kept
def add_policies(
    rows: PolicyRows,
    chances: Floats,
    values: Floats,
    lines: BookedLines,
    bonus_growth: Floats,
    shocks: Shocks,
    totals: YearTotals,
    losses: YearLosses,
) -> None:
    """Add each policy to the `totals` and the `losses`.

    The floor, the interest reserve and a loss are not linear in a policy's amounts, so they cannot
    be worked out for a whole cell.
    """
    for p, cell in enumerate(rows.cell):
        c, k0, gross, retained = rows.contract[p], rows.month[p], rows.gross[p], rows.retained[p]
        insured, bonus, premium = rows.insured[p], rows.bonus[p], rows.premium[p]
        premium_costs, ceded_share = rows.premium_costs[p], rows.original_share[p]
        for year, chance in enumerate(chances[cell]):
            if chance == 0:
                continue
            now = _moment(rows, p, year)
            growth = bonus_growth[_bonuses(k0 + 12 * year) - _bonuses(k0)]
            bonus_then = (insured + bonus) * growth - insured
            held = booked_at(lines, c, now, insured, bonus_then, premium, rows.policies[p])
            floored = held.chosen + held.bonus + held.costs + held.floor_addition
            unit = values[cell, year]
            estimate, kept = _worth(gross, unit[0]), _worth(retained, unit[0])

            totals.policies[year] += chance * rows.policies[p]
            totals.reserve_chosen[year] += chance * held.chosen
            totals.reserve_bonus[year] += chance * held.bonus
            totals.reserve_expense[year] += chance * held.costs
            totals.floor_addition[year] += chance * held.floor_addition
            totals.reserve_interest[year] += chance * held.interest_reserve
            totals.reserve_ceded[year] += chance * (floored + held.interest_reserve) * ceded_share
            totals.best_estimate[year] += chance * estimate
            totals.best_estimate_ceded[year] += chance * (estimate - kept)

            can_lapse = 12 * now.year + now.months_passed < rows.lapses_until[p]
            for shock, s in enumerate(shocks.projection):
                dearer = (shocks.expenses[shock] - 1) * premium_costs * unit[s, PREMIUMS]
                leaving = shocks.mass_lapse[shock] * can_lapse
                shocked = (1 - leaving) * (_worth(retained, unit[s]) + dearer)
                shocked += leaving * (1 - ceded_share) * held.cash
                loss = chance * (shocked - kept)
                losses.change[shock, year] += loss
                losses.adverse_change[shock, year] += max(loss, 0.0)


@inlined
def _moment(rows: PolicyRows, p: int, years: int) -> Moment:
    """Where a policy stands so many years from today: in the same month of a later policy year."""
    year, passed = rows.policy_year[p] + years, rows.months_passed[p]
    length = rows.term_months[p] - 12 * year
    if year >= rows.last_anniversary[p] or passed >= length:
        return Moment(rows.last_anniversary[p], 0.0, 0.0, 0.0, 0.0, 0, 0)
    fraction, year_ahead = rows.fraction[p], rows.year_ahead[p]
    if years > 0 and length < 12:  # today's year is a full one, and that year is short
        fraction = min(fraction * 12 / length, 1.0)
        year_ahead = (year_ahead > 0) * (1 - fraction)
    premiums, annuity = rows.instalment_ahead[p], rows.annuity_ahead[p]
    return Moment(year, fraction, year_ahead, premiums, annuity, passed, rows.months_paid[p])


@compiled
def _bonuses(month: int) -> int:
    """The anniversaries that lie before a policy month."""
    return max((month - 1) // 12, 0)


@compiled
def _worth(weights: Floats, unit: Floats) -> float:
    worth = 0.0
    for factor in range(len(NOTHING)):
        worth += weights[factor] * unit[factor]
    return worth
