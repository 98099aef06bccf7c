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
from .assumptions import Assumptions, Outlook, Scenario
from .compiler import compiled_and_kept
from .cover import Cells, Cover, Covers, Tariff, Yearly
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
) -> dict[str, Floats]:
    """Each cell's change over its number of `months`, by cause, and its `value` after them.

    A valuation knows only the bonus that was declared and the costs that are set. So `bonus` and
    `inflation` take back what the projection had added to those by then.
    """
    covers, months = Covers(contracts, expected, basis, assumed), months.astype(np.int64)
    outlook = Outlook.of(assumed, [Scenario()], covers.years + 1)
    summed, parts = cells.for_kernel(covers, assumed), np.zeros((len(PARTS), len(cells)))
    costs = float(assumed.premium)
    for cover in covers:
        _roll_cover(cover, covers.tariff, covers.yearly, summed, months, outlook, costs, parts)
    before, after = (without_past_bonuses(assumed, cells.month + m) for m in (0, months))
    parts[BONUS] *= after / before - 1
    parts[INFLATION] *= (1 + assumed.inflation) ** (-months / 12) - 1
    parts[VALUE] += parts[BONUS] + parts[INFLATION]
    return dict(zip(PARTS, parts, strict=True))


@compiled_and_kept
def _roll_cover(
    cover: Cover,
    tariff: Tariff,
    yearly: Yearly,
    cells: Cells,
    months: Ints,
    outlook: Outlook,
    premium_costs: float,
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
            policies, insured = cells.policies[cell], cells.insured[cell]
            total, premium, k0 = cells.total[cell], cells.premium[cell], cells.month[cell]
            left = max(12 * end_year - k0, 0)
            passed = min(months[cell], left)
            unit = value_back(NOTHING, range(passed, left), k0, dues, dying, outlook, 0)
            then = outlook.discount[0, passed]
            of_total = total * (unit.benefits + unit.bonus_surrenders) / then
            of_policies = policies * unit.maintenance / then
            per_premium = unit.refunds + unit.commissions + (premium_costs - 1) * unit.premiums
            value = (insured * unit.surrenders + premium * per_premium) / then
            value += of_total + of_policies
            parts[VALUE, cell] += value
            parts[BONUS, cell] += of_total
            parts[INFLATION, cell] += of_policies

            for j in range(passed - 1, -1, -1):
                k = k0 + j
                deaths = dying[k // 12]
                lapses = (1 - deaths) * outlook.lapsing[0, k // 12] * dues.can_lapse[k]
                premiums, benefits = premium * dues.premium[k], total * dues.living[k]
                expenses = premium_costs * premiums + premium * dues.commission[k]
                expenses += policies * dues.present[k] * outlook.maintenance[0, j]
                on_death = total * dues.death[k] + premium * dues.refund[k]
                on_lapse = insured * dues.surrender[k] + total * dues.bonus_surrender[k]
                claims = deaths * on_death + lapses * on_lapse
                stays = (1 - deaths - lapses) * value
                a = outlook.discount_claims[0, j] / outlook.discount[0, j]
                v = outlook.discount[0, j + 1] / outlook.discount[0, j]

                parts[PREMIUMS, cell] += premiums
                parts[EXPENSES, cell] -= expenses
                parts[BENEFITS, cell] -= benefits
                parts[RISK, cell] -= deaths * (on_death - value)
                parts[LAPSES, cell] -= lapses * (on_lapse - value)
                parts[INTEREST, cell] += (1 - a) * claims + (1 - v) * stays
                value = benefits + expenses - premiums + a * claims + v * stays
