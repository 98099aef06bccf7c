"""The roll-forward of a best estimate, month by month, on its own assumptions.

Interest is the curve's forward rate. With c paid at a month's start, X expected on deaths and
lapses, a and v the discounts to their payment and to the month's end, and s the chance to stay,

    W = c + a·X + v·s·W′,   so   W′ − W = −c − (X − (1 − s)·W′) + (1 − a)·X + (1 − v)·s·W′:

the payments, the cost of deaths and of lapses less what they release, and the interest.
"""

from collections import defaultdict

import numpy as np

from ..arrays import Floats, Ints
from ..basis import Basis
from ..contracts import Contracts
from .assumptions import Assumptions, Scenario
from .project import FACTORS, MonthCells, Projection, discounts
from .survivors import Survivors

PAYMENTS = {"premiums": "premiums", "commissions": "expenses", "maintenance": "expenses"}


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
    projection = Projection(contracts, expected, cells, basis, assumed)
    size, changes = 12 * projection.years, defaultdict[str, Floats](lambda: np.zeros(len(cells)))
    start, claim, maintenance = discounts(assumed, Scenario(), size + int(months.max()) + 1)
    for status_cells, per_unit, contract, _ in projection.statuses():
        for m in np.unique(months[status_cells]):
            alike = months[status_cells] == m
            chosen, c = status_cells[alike], contract[alike]
            first = cells.month[chosen]
            survivors = Survivors(per_unit, assumed, Scenario(), c, first + m)
            for name, stream in per_unit.streams.items():
                amount = projection.amounts[FACTORS[name]][chosen]
                level = maintenance if name == "maintenance" else np.ones_like(maintenance)
                weights = {PAYMENTS.get(name, "benefits"): amount}
                if name == "premiums":
                    weights = {"premiums": -amount, "expenses": assumed.premium * amount}
                weight = sum(weights.values())
                value = survivors.value(
                    stream, (start * level)[m:] / start[m], claim[m:] / start[m]
                )
                kept: Floats | float = 1.0
                if FACTORS[name] == "total":
                    kept = projection.grown(first + m) / projection.grown(first)
                elif name == "maintenance":
                    kept = (1 + assumed.inflation) ** (-m / 12)
                changes["inflation" if name == "maintenance" else "bonus"][chosen] += (
                    weight * value * (kept - 1)
                )
                changes["value"][chosen] += weight * value * kept
                for j in reversed(range(m)):
                    at = c, first + j
                    paid, death, lapse = (0.0 if grid is None else grid[at] for grid in stream)
                    dying, lapsing = (
                        1 - survivors.stay[at],
                        survivors.stay[at] * survivors.lapse[at],
                    )
                    claims, stays = dying * death + lapsing * lapse, (1 - dying - lapsing) * value
                    a, v = claim[j] / start[j], start[j + 1] / start[j]
                    for cause, share in weights.items():
                        changes[cause][chosen] -= share * paid * level[j]
                    changes["cost_of_risk"][chosen] -= weight * dying * (death - value)
                    changes["cost_of_lapses"][chosen] -= weight * lapsing * (lapse - value)
                    changes["interest_earned"][chosen] += weight * (
                        (1 - a) * claims + (1 - v) * stays
                    )
                    value = paid * level[j] + a * claims + v * stays
    return changes
