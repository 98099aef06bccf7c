"""Contracts: everything about a policy that shapes its reserve curve, one column each."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Bools, Columns, Floats, Ints
from .basis import Basis


class Product(NamedTuple):
    """What a unit of sum insured pays: on death, at the end of the term, and each year."""

    death: float = 0
    maturity: float = 0
    annuity: float = 0


PRODUCTS = {
    "endowment": Product(death=1, maturity=1),
    "pure_endowment": Product(maturity=1),
    "term": Product(death=1),
    # Nobody outlives the table. The maturity only lets the last year's reserve rise to the claim.
    "whole_life": Product(death=1, maturity=1),
    "annuity": Product(annuity=1),
}
PRODUCT_CODES = {name: code for code, name in enumerate(PRODUCTS)}
ABSENT = -1
MAX_LIVES = 3


@dataclass(frozen=True)
class Contracts(Columns):
    """Contracts on one basis. `entry_age`, `sex` and `alive` have a row for each of three lives.

    `product` and `sex` are positions in `PRODUCTS` and in the basis's tables. An absent life has
    the age `ABSENT`. A paid-up contract has a premium term of 0.
    """

    product: Ints
    term: Ints
    premium_term: Ints
    deferral: Ints
    frequency: Ints
    backdated_years: Ints
    issue_year: Ints
    last_survivor: Bools
    entry_age: Ints
    sex: Ints
    alive: Bools

    @classmethod
    def of(
        cls,
        basis: Basis,
        product: ArrayLike,
        *ages: ArrayLike,
        term: ArrayLike = ABSENT,
        premium_term: ArrayLike = ABSENT,
        deferral: ArrayLike = 0,
        frequency: ArrayLike = 1,
        backdated_years: ArrayLike = 0,
        issue_year: ArrayLike = 0,
        last_survivor: ArrayLike = False,
        sexes: tuple[ArrayLike, ...] = (),
        alive: tuple[ArrayLike, ...] = (),
    ) -> Self:
        """Contracts from scalars or arrays: `Contracts.of(basis, "endowment", 35, term=35)`.

        Without a term they run for life. `sexes` and `alive` have one item for each life.
        """
        if len(basis.tables) > 1 and len(sexes) != len(ages):
            raise ValueError("this basis has a table per sex; give `sexes`, one for each life")
        code = np.vectorize(list(PRODUCTS).index)(product)
        positions = [np.vectorize(list(basis.tables).index)(sex) for sex in sexes]
        values = np.array(
            np.broadcast_arrays(
                *(code, term, premium_term, deferral, frequency, backdated_years, issue_year),
                np.atleast_1d(last_survivor),
                *(*ages, ABSENT, ABSENT)[:MAX_LIVES],
                *(*positions, 0, 0, 0)[:MAX_LIVES],
                *(*alive, True, True, True)[:MAX_LIVES],
            )
        ).astype(np.int64)
        code, n, m, wait, k, back, year, last = values[:8]
        age, sex, living = values[8:].reshape(3, MAX_LIVES, -1)
        made = cls(code, n, m, wait, k, back, year, last == 1, age, sex, living == 1)
        horizon = made.horizon(basis)
        n = np.where(n == ABSENT, horizon, n)
        m = np.where(m == ABSENT, np.where(made.pays.annuity > 0, np.maximum(wait, 1), n), m)
        outside = ((basis.horizon(age, sex) == 0) & (age != ABSENT)).any(axis=0)
        if np.any(outside | (n < 1) | (n > horizon) | (m > n)):
            raise ValueError("ages and terms must lie in the table, and premiums within the term")
        return replace(made, term=n, premium_term=m)

    @property
    def pays(self) -> "Benefits":
        return Benefits(*np.array(list(PRODUCTS.values()), dtype=float)[self.product].T)

    @property
    def lives(self) -> Ints:
        """The number of lives on each contract."""
        return np.asarray(np.sum(self.entry_age != ABSENT, axis=0))

    @property
    def premium_frequency(self) -> Ints:
        """Instalments a year. A single premium is paid at once, whatever the frequency."""
        return np.where(self.premium_term == 1, 1, self.frequency)

    def horizon(self, basis: Basis) -> Ints:
        """Years from issue until the tables leave nobody for the contract to cover."""
        years = basis.horizon(self.entry_age, self.sex)
        first_death = np.where(self.entry_age == ABSENT, years.max(axis=0), years).min(axis=0)
        return np.asarray(np.where(self.last_survivor, years.max(axis=0), first_death))

    def rates(self, basis: Basis, years: int) -> Floats:
        """The rate at which the first death occurs, by [policy year, contract]."""
        q = basis.rates(self.entry_age[0], self.sex[0], self.issue_year, years)
        for age, sex in zip(self.entry_age[1:], self.sex[1:], strict=True):
            if np.any(age != ABSENT):
                q = 1 - (1 - q) * (1 - basis.rates(age, sex, self.issue_year, years))
        return q

    def on_lives(self, *lives: int) -> Self:
        """The same contracts on the first death of only these lives (0, 1, 2)."""
        rows = [*lives, *[0] * (MAX_LIVES - len(lives))]
        ages = self.entry_age[rows]
        ages[len(lives) :] = ABSENT
        first_death = np.zeros_like(self.last_survivor)
        return replace(self, entry_age=ages, sex=self.sex[rows], last_survivor=first_death)

    def statuses(self) -> Iterator["Status"]:
        """The first-death statuses that add up to these contracts.

        Last-survivor cover is each life alone less the two jointly. Once a life has died, only
        the other's status is left.
        """
        both = self.alive[0] & self.alive[1]
        yield Status(
            self.on_lives(0, 1, 2),
            np.arange(len(self)),
            at_issue=np.where(self.last_survivor, -1.0, 1.0),
            now=np.where(self.last_survivor, -1.0 * both, 1.0),
        )
        if (index := np.flatnonzero(self.last_survivor)).size:
            for life in (0, 1):
                now = 1.0 * self.alive[life, index]
                yield Status(self.take(index).on_lives(life), index, np.ones(index.size), now)


class Benefits(NamedTuple):
    """`Product` for many contracts at once."""

    death: Floats
    maturity: Floats
    annuity: Floats


class Status(NamedTuple):
    """A first-death status and its sign in the contracts at `columns`, at issue and today."""

    contracts: Contracts
    columns: Ints
    at_issue: Floats
    now: Floats
