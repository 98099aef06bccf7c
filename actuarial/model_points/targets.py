"""The sums that model points should reproduce, and how much each of them counts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from .bound import bound

PRESENT_VALUES = ("pv_premiums", "pv_benefits", "pv_surrenders", "pv_expenses", "pv_commissions")
HEADLINE = 30
"""A total counts so many times as much as one year's flow or one month's running total."""


class Sums(NamedTuple):
    """Each has a last axis by row, which the book's own sums do without."""

    counts: Floats
    """The policies and the sum insured."""
    amounts: Floats
    """The `PRESENT_VALUES`, and then the other amounts."""
    by_policy_year: Floats
    """Each present value in each policy year."""
    by_kind: Floats
    """The booked reserve and the value of the benefits, of each product on each basis."""
    yearly: Floats
    """By [kind of cash flow, year]."""
    net_outgo: Floats
    """By [yield curve, payment date]."""
    scenarios: Floats
    """By scenario, the best estimate."""

    @property
    def outgo(self) -> float:
        """The book's present value of all outgo, of which errors are given as shares."""
        return float(self.amounts[1 : len(PRESENT_VALUES)].sum())


def weighed(rows: Sums, book: Sums, fitted: Bools) -> tuple[Floats, Floats]:
    """The targets by row, and those of the book. Only the `fitted` scenarios are among them."""
    paid = book.net_outgo != 0
    size = book.outgo / np.where(book.counts > 0, book.counts, 1)

    def targets(sums: Sums) -> Floats:
        blocks = (
            HEADLINE / 3 * (sums.counts.T * size).T,
            HEADLINE * sums.amounts,
            HEADLINE * sums.scenarios[fitted],
            *(sums.by_policy_year, sums.by_kind, sums.yearly),
            np.cumsum(sums.net_outgo, axis=1)[paid],
        )
        return np.concatenate([block.reshape(-1, *sums.counts.shape[1:]) for block in blocks])

    return np.ascontiguousarray(targets(rows).T), targets(book)


def largest_error(rows: Sums, book: Sums, chosen: Ints, weights: Floats) -> float:
    """The largest error of some rows with these weights, as a share of the value of outgo."""
    errors = Sums(*(x[..., chosen] @ weights - whole for x, whole in zip(rows, book, strict=True)))
    largest = (np.abs(x).max() for x in (errors.amounts, errors.yearly, errors.scenarios))
    return float(max(*largest, bound(errors.net_outgo)) / (book.outgo or 1))


def to_represent(kinds: Sequence[tuple[str, str]], points: int) -> list[int]:
    """The pairs of a basis and a product that must keep a point.

    If there are too few points for every pair, they are enough pairs to have each basis and each
    product once. If there are too few for that, there are none.
    """
    if len(kinds) <= points:
        return list(range(len(kinds)))
    chosen, bases, products = [], set[str](), set[str]()
    for enough in (all, any):  # first the pairs that bring two new names
        for number, (basis, product) in enumerate(kinds):
            if enough([basis not in bases, product not in products]):
                chosen.append(number)
                bases.add(basis)
                products.add(product)
    return chosen if len(chosen) <= points else []
