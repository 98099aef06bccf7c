"""The roll-forward of a best estimate, month by month, on its own assumptions.

Interest is the curve's forward rate. With c paid at a month's start, X expected on deaths and
lapses, a and v the discounts to their payment and to the month's end, and s the chance to stay,

    W = c + a·X + v·s·W′,   so   W′ − W = −c − (X − (1 − s)·W′) + (1 − a)·X + (1 − v)·s·W′:

the payments, the cost of deaths and of lapses less what they release, and the interest.
"""

import numpy as np

from ..arrays import Floats, Ints
from ..basis import Basis
from ..contracts import Contracts
from .assumptions import Assumptions, Scenario, ScenarioRates
from .compiler import compiled_and_kept
from .cover import Cells, Cover, Tariff, Yearly
from .kernel import NOTHING, value_back
from .months import empty_dues, fill_death_rates, fill_dues
from .project import MonthCells, without_past_bonuses

PARTS = (
    *("premiums", "expenses", "benefits", "cost_of_risk", "cost_of_lapses", "interest_earned"),
    *("value", "bonus", "inflation"),
)
PREMIUMS, EXPENSES, BENEFITS, RISK, LAPSES, INTEREST, VALUE, BONUS, INFLATION = range(len(PARTS))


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
    sides = np.zeros((len(summed.amounts), len(PARTS), len(cells)))
    for cover in covers:
        for side, parts in enumerate(sides):
            _roll_cover(cover, covers.tariff, covers.yearly, summed, side, months, rates, parts)
    before, after = (without_past_bonuses(assumed, cells.month + m) for m in (0, months))
    sides[:, BONUS] *= after / before - 1
    sides[:, INFLATION] *= (1 + assumed.inflation) ** (-months / 12) - 1
    sides[:, VALUE] += sides[:, BONUS] + sides[:, INFLATION]
    return [dict(zip(PARTS, parts, strict=True)) for parts in sides]


@compiled_and_kept
def _roll_cover(
    cover: Cover,
    tariff: Tariff,
    yearly: Yearly,
    cells: Cells,
    side: int,
    months: Ints,
    rates: ScenarioRates,
    parts: Floats,
) -> None:
    """Add to the `parts`. `bonus` and `inflation` get the shares of the value that they act on."""
    years = len(yearly.commission)
    dues, dying = empty_dues(years), np.zeros(years)
    for c, contract in enumerate(cover.contract):
        end_year = cover.lives.end[c] + 1
        fill_dues(dues, cover, c, 0, tariff, yearly)
        fill_death_rates(dying, cover.lives, c, range(end_year), 1.0, 0.0)
        for cell in range(cells.first[contract], cells.first[contract + 1]):
            amounts, k0 = cells.amounts[side, cell], cells.month[cell]
            policies, insured, total, premium, commissioned, costs, at_risk, risk_premium = amounts
            left = max(12 * end_year - k0, 0)
            passed = min(months[cell], left)
            unit = value_back(NOTHING, range(passed, left), k0, dues, dying, rates, 0)
            then = rates.discount[0, passed]
            of_total = total * (unit.benefits + unit.bonus_surrenders) / then
            of_policies = policies * unit.maintenance / then
            value = insured * unit.surrenders + premium * unit.refunds
            value += commissioned * unit.commissions + (costs - premium) * unit.premiums
            value += at_risk * unit.recoveries - risk_premium * unit.risk_premiums
            value = value / then + of_total + of_policies
            parts[VALUE, cell] += value
            parts[BONUS, cell] += of_total
            parts[INFLATION, cell] += of_policies

            for j in range(passed - 1, -1, -1):
                k = k0 + j
                deaths = dying[k // 12]
                lapses = (1 - deaths) * rates.lapsing[0, k // 12] * dues.can_lapse[k]
                premiums = premium * dues.premium[k] + risk_premium * dues.risk_premium[k]
                benefits = total * dues.living[k]
                expenses = costs * dues.premium[k] + commissioned * dues.commission[k]
                expenses += policies * dues.present[k] * rates.maintenance[0, j]
                on_death = total * dues.death[k] + premium * dues.refund[k]
                on_death += at_risk * dues.at_risk[k]
                on_lapse = insured * dues.surrender[k] + total * dues.bonus_surrender[k]
                claims = deaths * on_death + lapses * on_lapse
                stays = (1 - deaths - lapses) * value
                a = rates.discount_claims[0, j] / rates.discount[0, j]
                v = rates.discount[0, j + 1] / rates.discount[0, j]

                parts[PREMIUMS, cell] += premiums
                parts[EXPENSES, cell] -= expenses
                parts[BENEFITS, cell] -= benefits
                parts[RISK, cell] -= deaths * (on_death - value)
                parts[LAPSES, cell] -= lapses * (on_lapse - value)
                parts[INTEREST, cell] += (1 - a) * claims + (1 - v) * stays
                value = benefits + expenses - premiums + a * claims + v * stays
