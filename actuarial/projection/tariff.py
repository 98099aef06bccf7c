"""What the projection takes from the pricing basis: computed premiums and surrender values."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..advances import advances
from ..arrays import Floats, Ints
from ..basis import Basis
from ..contracts import Contracts
from ..instalments import MONTHS
from ..reserves import Valuation

STATES = (True, True), (True, False), (False, True)
"""Which of the first two lives are alive."""


class ComputedPremium(NamedTuple):
    """The first year's gross premium for a unit of sum insured, and for a policy.

    Both are 0 where the premium is given.
    """

    insured: Floats
    policies: Floats

    def take(self, contract: Ints) -> "ComputedPremium":
        return ComputedPremium(self.insured[contract], self.policies[contract])

    def of(self, insured: Floats, policies: Floats) -> Floats:
        return insured * self.insured + policies * self.policies


class Tariff(NamedTuple):
    """What surrender values are made of, by [state, anniversary, contract of the batch]."""

    reserve: Floats
    bonus_reserve: Floats
    premium: Floats
    """The reserve's premium, in the years in which that is paid in regular instalments."""
    survival: Floats
    shifts: Floats
    """By [state, policy year, contract, month of the year], what `Advances` add at that month's
    end to the two reserves. It is empty if no contract is in months."""
    last_anniversary: Ints
    """By [state, contract]. If a life outlives its pricing table, the values stay as they were."""
    term_months: Ints
    """By [state, contract]."""
    paid_out: Floats
    """By policy year, the share that is left after the deduction."""


def priced(contracts: Contracts, basis: Basis, alive: tuple[bool, bool]) -> Valuation:
    """The contracts on their pricing basis, with these lives alive."""
    living = np.array([*alive, True])[:, None] | np.zeros_like(contracts.alive)
    contracts = replace(contracts, alive=living, reached=np.zeros_like(contracts.reached))
    if tariff := basis.tariff:
        return Valuation(contracts.as_priced(), tariff)
    return Valuation(contracts, basis)


def tariff_of(by_state: list[Valuation], paid_out: Floats) -> Tariff:
    if not by_state:
        grid, whole = np.zeros((0, 0, 0)), np.zeros((0, 0), np.int64)
        return Tariff(grid, grid, grid, grid, np.zeros((0,) * 5), whole, whole, paid_out)
    stacked = (np.array(x, order="C") for x in zip(*map(_of_state, by_state), strict=True))
    return Tariff._make([*stacked, paid_out])


def _of_state(valuation: Valuation) -> tuple[Any, ...]:
    contracts, basis, cash = valuation.contracts, valuation.basis, valuation.cash
    running, shifts = valuation.t < contracts.term, np.zeros((0,) * 4)
    year, contract = uneven = np.nonzero(contracts.in_months(basis) & running)
    if year.size:
        months, shifts = advances(valuation, *uneven), np.zeros((*running.shape, 12, 2))
        fraction = (MONTHS + 1) / np.minimum(contracts.term_months[contract] - 12 * year, 12)
        for number, reserve in enumerate((cash, valuation.bonus)):
            start, end = months.shift(reserve)[:, 1:]
            shifts[year, contract, :, number] = (start + fraction * (end - start)).T
        cash.premium[uneven] *= months.regular_premiums
    return (
        cash.curve,
        valuation.now.benefits,
        cash.premium,
        valuation.due.survival * running,
        shifts,
        contracts.last_anniversary(basis),
        contracts.term_months,
    )
