"""Jecklin (1950): endowments on joint lives, from values on fewer lives.

Any value G of a first-death endowment nearly satisfies G_xy·G_0 = G_x·G_y, and Lidstone's
G_xy + G_0 = G_x + G_y too. G_0 belongs to the savings contract, on which nobody dies. The numbered
formulas are those of the paper's two examples, in which number 1 is the exact value.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from .arrays import Floats, Ints, ratio
from .basis import Basis
from .contracts import Contracts
from .mortality import MortalityTable
from .reserves import Valuation


def savings(contracts: Contracts, basis: Basis) -> Valuation:
    """The same contracts with no mortality."""
    years = int(contracts.entry_age.max() + contracts.term.max())
    nobody_dies = MortalityTable.from_rates("savings", 0, np.zeros(years))
    one_table = replace(contracts.on_lives(0), sex=np.zeros_like(contracts.sex))
    return Valuation(one_table, replace(basis, table=nobody_dies))


def product_rule(certain: Floats, lives: Sequence[Floats]) -> Floats:
    """G_x·G_y/G_0, for any number of lives. Zero where G_0 is, as a reserve is at issue."""
    return np.asarray(certain * np.prod([ratio(life, certain) for life in lives], axis=0))


def sum_rule(certain: Floats, lives: Sequence[Floats]) -> Floats:
    """G_x + G_y − G_0, for any number of lives."""
    return np.asarray(certain + np.sum([life - certain for life in lives], axis=0))


def reserve_formulas(certain: Floats, lives: Sequence[Floats]) -> dict[int, Floats]:
    """Reserves for level yearly premiums, from annuities-due by [anniversary, contract].

    2 and 3 apply the product and the sum rule to the annuities; 4 and 5 apply them to reserves.
    """

    def reserve(annuity: Floats) -> Floats:
        return 1 - ratio(annuity, annuity[:1])

    reserves = [reserve(life) for life in lives]
    return {
        2: reserve(product_rule(certain, lives)),
        3: reserve(sum_rule(certain, lives)),
        4: product_rule(reserve(certain), reserves),
        5: sum_rule(reserve(certain), reserves),
    }


def premium_formulas(
    certain: Floats, lives: Sequence[Floats], xy: Floats, yz: Floats
) -> dict[int, Floats]:
    """Yearly premiums on three lives, from those on each life and on two of the pairs."""
    x, y, z = lives
    pairs, total = ratio(x * y + x * z + y * z, certain), x + y + z
    return {
        2: product_rule(certain, [xy, z]),
        3: product_rule(y, [xy, yz]),
        4: product_rule(certain, lives),
        5: sum_rule(y, [xy, yz]),
        6: sum_rule(certain, [xy, z]),
        7: sum_rule(certain, lives),
        8: (2 * pairs - total) / 3,
        9: (pairs + total) / 3 - certain,
    }


def second_order(
    q: Sequence[Floats], term: Ints, certain: Floats, lives: Sequence[Floats], v: float
) -> Floats:
    """The size of what the rules neglect, from each life's rates and annuities-due on its own.

    Both rules are right to first order in each life's mortality, so their errors go with the
    products of two lives' mortality. A life's counts as the largest of: its chance of dying in
    the term; its loading on the savings premium; and any fall in its death rate, as after
    infancy, over that premium.
    """
    premium = 1 / certain[0] - (1 - v)
    sizes = []
    for rates, annuity in zip(q, lives, strict=True):
        running = np.arange(len(rates))[:, None] < term
        dies = 1 - np.prod(1 - rates * running, axis=0)
        fall = np.max((np.maximum.accumulate(rates) - rates) * running, axis=0)
        sizes.append(np.maximum(dies, np.maximum(1 / annuity[0] - 1 / certain[0], fall) / premium))
    return np.asarray(np.sum([x * y for x, y in combinations(sizes, 2)], axis=0))
