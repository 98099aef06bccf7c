"""An independent check on the reserves: the one-year recursion, from the product names up.

It shares only the death rates with the valuation. Given a premium it walks back from the end of
the contract, a year at a time, and the premium is right only if that arrives at zero at issue.
Last-survivor cover is followed through its three states, not as a sum of statuses.
"""

import numpy as np

from .arrays import Floats, Ints
from .basis import Basis
from .contracts import PRODUCTS, Contracts


def recursive_reserves(
    contracts: Contracts,
    basis: Basis,
    premium: Floats,
    first_premium: Floats | None = None,
    benefits: bool = True,
    costs: bool = False,
) -> tuple[Floats, Floats]:
    """The reserve for `benefits`, `costs` or both by [anniversary, contract], and at issue."""
    name = np.array(list(PRODUCTS))[contracts.product]
    death = 1.0 * benefits * np.isin(name, ["endowment", "term", "whole_life"])
    maturity = 1.0 * benefits * np.isin(name, ["endowment", "pure_endowment", "whole_life"])
    annuity = benefits & (name == "annuity")
    n, m, i = contracts.term, contracts.premium_term, basis.interest
    years = int(n.max()) + 2
    t = np.arange(years)[:, None]
    income = (t < m) * premium
    if first_premium is not None:
        income[0] = first_premium
    if costs and basis.expenses:
        income -= np.where(t < m, basis.expenses.gamma, basis.expenses.gamma_paid_up)
    claim = death * (i / np.log1p(i) if basis.death_benefit == "immediate" and i else 1.0)

    def instalments(frequency: Ints, q: Floats) -> Floats:
        if basis.fractional == "woolhouse":
            return 1 - (frequency - 1) / (2 * frequency) * (1 - (1 - q) / (1 + i))
        value = 1 / frequency
        for j in range(1, int(frequency.max())):
            s = j / frequency
            value = value + (j < frequency) * (1 - s * q) / (1 + i) ** s / frequency
        return value

    def walk(q: Floats, horizon: Ints, stay: Floats, moves: Floats) -> Floats:
        """One state. It ends with probability q, lasts with `stay`, or `moves` to other states."""
        outgo = (q * claim + moves) / (1 + i)
        outgo += (annuity & (t >= contracts.deferral)) * instalments(contracts.frequency, q)
        outgo -= income * instalments(np.where(m == 1, 1, contracts.frequency), q)
        end, final = np.minimum(n, horizon), np.where(horizon < n, death, maturity)
        reserve = np.zeros((years + 1, len(contracts)))
        for year in reversed(range(years)):
            rolled = outgo[year] + stay[year] * reserve[year + 1] / (1 + i)
            reserve[year] = np.where(year < end, rolled, final * (year == end))
        return reserve

    lives = [
        basis.rates(age, sex, contracts.issue_year, years)
        for age, sex in zip(contracts.entry_age, contracts.sex, strict=True)
    ]
    stay = (1 - lives[0]) * (1 - lives[1]) * (1 - lives[2])
    last, nothing = contracts.last_survivor, np.zeros_like(stay)
    if not last.any():
        reserve = walk(1 - stay, contracts.horizon(basis), stay, nothing)
        return reserve[:-1], reserve[0]
    (qx, qy, _), horizons = lives, basis.horizon(contracts.entry_age, contracts.sex)
    only_x, only_y = walk(qx, horizons[0], 1 - qx, nothing), walk(qy, horizons[1], 1 - qy, nothing)
    moves = last * ((1 - qx) * qy * only_x[1:] + qx * (1 - qy) * only_y[1:])
    both = walk(np.where(last, qx * qy, 1 - stay), contracts.horizon(basis), stay, moves)
    reserve = np.select([~contracts.alive[1], ~contracts.alive[0]], [only_x, only_y], both)
    return reserve[:-1], both[0]
