"""The roll-forward of a best estimate, month by month, on its own assumptions.

Interest is the curve's forward rate. With c paid at a month's start, X expected on deaths and
lapses, a and v the discounts to their payment and to the month's end, and s the chance to stay,

    W = c + a·X + v·s·W′,   so   W′ − W = −c − (X − (1 − s)·W′) + (1 − a)·X + (1 − v)·s·W′:

the payments, the cost of deaths and of lapses less what they release, and the interest.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..basis import Basis
from ..contracts import Contracts
from .assumptions import Assumptions, Scenario, ScenarioRates
from .compiler import compiled_and_kept, inlined
from .cover import Cover, KernelCells, Yearly
from .figures import weights_of
from .kernel import NOTHING, amounts_of, payments, value_back
from .months import empty_dues, fill_death_rates, fill_dues
from .project import MonthCells, without_past_bonuses
from .tariff import Tariff

inlined(weights_of)


class Parts(NamedTuple):
    """By cell, the causes of a best estimate's change, and its `value` at the end."""

    premiums: Floats
    expenses: Floats
    benefits: Floats
    cost_of_risk: Floats
    cost_of_lapses: Floats
    interest_earned: Floats
    value: Floats
    bonus: Floats
    inflation: Floats


def roll_forward(
    contracts: Contracts,
    expected: Contracts,
    cells: MonthCells,
    months: Ints,
    basis: Basis,
    assumed: Assumptions,
) -> list[dict[str, Floats]]:
    """Each cell's change over its number of `months`, by cause, and its `value` after them: for
    the gross business, and then for any that is ceded.

    A valuation knows only the bonus that was declared and the costs that are set. So `bonus` and
    `inflation` take back what the projection had added to those by then.
    """
    covers = cells.covers(contracts, expected, basis, assumed)
    rates = ScenarioRates.of(assumed, [Scenario()], covers.years + 1)
    summed, months = cells.for_kernel(covers, assumed), months.astype(np.int64)
    before, after = (without_past_bonuses(assumed, cells.month + m) for m in (0, months))
    sides = [Parts(*np.zeros((len(Parts._fields), len(cells)))) for _ in summed.amounts]
    for cover in covers:
        for side, parts in enumerate(sides):
            _roll_cover(cover, covers.tariff, covers.yearly, summed, side, months, rates, parts)
    for parts in sides:
        parts.bonus[:] *= after / before - 1
        parts.inflation[:] *= (1 + assumed.inflation) ** (-months / 12) - 1
        parts.value[:] += parts.bonus + parts.inflation
    return [parts._asdict() for parts in sides]


@compiled_and_kept
def _roll_cover(
    cover: Cover,
    tariff: Tariff,
    yearly: Yearly,
    cells: KernelCells,
    side: int,
    months: Ints,
    rates: ScenarioRates,
    parts: Parts,
) -> None:
    """Add to the `parts`. `bonus` and `inflation` get the shares of the value that they act on."""
    years = len(yearly.commission)
    dues, dying = empty_dues(years), np.zeros(12 * years)
    for c, contract in enumerate(cover.contract):
        covered = range(cover.lives.end[c] + 1)
        fill_dues(dues, cover, c, 0, tariff, yearly)
        fill_death_rates(dying, cover.lives, c, covered, 1.0, 0.0)
        for cell in range(cells.first[contract], cells.first[contract + 1]):
            amounts, k0 = amounts_of(cells, side, cell), cells.month[cell]
            left = max(covered.stop - k0, 0)
            passed = min(months[cell], left)
            unit = value_back(NOTHING, range(passed, left), k0, dues, dying, rates, 0)
            then, value = rates.discount[0, passed], 0.0
            for factor, weight in enumerate(weights_of(amounts)):
                value += weight * unit[factor] / then
            parts.value[cell] += value
            parts.bonus[cell] += amounts.total * (unit.benefits + unit.bonus_surrenders) / then
            parts.inflation[cell] += amounts.policies * unit.maintenance / then

            for j in range(passed - 1, -1, -1):
                k = k0 + j
                deaths = dying[k]
                lapses = (1 - deaths) * rates.lapsing[0, k // 12] * dues.can_lapse[k]
                paid = payments(amounts, dues, k, rates.maintenance[0, j], 1.0, deaths, lapses)
                expenses = paid.expenses + paid.commissions
                claims = paid.death_benefits + paid.surrenders
                stays = (1 - deaths - lapses) * value
                a = rates.discount_claims[0, j] / rates.discount[0, j]
                v = rates.discount[0, j + 1] / rates.discount[0, j]

                parts.premiums[cell] += paid.premiums
                parts.expenses[cell] -= expenses
                parts.benefits[cell] -= paid.survival_benefits
                parts.cost_of_risk[cell] -= paid.death_benefits - deaths * value
                parts.cost_of_lapses[cell] -= paid.surrenders - lapses * value
                parts.interest_earned[cell] += (1 - a) * claims + (1 - v) * stays
                value = paid.survival_benefits + expenses - paid.premiums + a * claims + v * stays
