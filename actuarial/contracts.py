"""Contracts: everything about a policy that shapes its reserve curve, one column each."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Bools, Columns, Floats, Ints
from .basis import Basis

ABSENT = -1
MAX_LIVES = 3


@dataclass(frozen=True)
class Contracts(Columns):
    """Contracts on one basis. `entry_age`, `sex` and `alive` have a row for each of three lives.

    `product` and `sex` are positions in the basis's products and tables. An absent life has the
    age `ABSENT`, which also stands for no `reversion`. A paid-up contract has a premium term of 0.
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
    for_life: Bools
    """The term is the table's end, at which the last year's reserve has risen to the claim."""
    guarantee: Ints
    reached: Bools
    """The annuity's first payment has fallen due, so a guarantee outlasts the lives."""
    reversion: Floats
    extra_mortality: Floats
    charged: Bools
    """The premium really charged is known."""
    priced_term: Ints
    priced_premium_term: Ints
    priced_sex: Ints
    """The term, premium term and sex on the pricing basis, whose tables may end elsewhere."""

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
        guarantee: ArrayLike = 0,
        reversion: ArrayLike = ABSENT,
        extra_mortality: ArrayLike = 0.0,
    ) -> Self:
        """Contracts from scalars or arrays: `Contracts.of(basis, "endowment", 35, term=35)`.

        Without a term they run for life. `sexes` and `alive` have one item for each life.
        """
        pricing = basis.priced_on or basis
        if max(len(basis.tables), len(pricing.tables)) > 1 and len(sexes) != len(ages):
            raise ValueError("this basis has a table per sex; give `sexes`, one for each life")

        def positions(on: Basis) -> tuple[ArrayLike, ...]:
            indices = [np.vectorize(list(on.tables).index)(s) for s in sexes if "" not in on.tables]
            return (*indices, 0, 0, 0)[:MAX_LIVES]

        *integers, share, extra = np.broadcast_arrays(
            np.vectorize(list(basis.products).index)(product),
            *(term, premium_term, deferral, frequency, backdated_years, issue_year, guarantee),
            np.atleast_1d(last_survivor),
            *(*ages, ABSENT, ABSENT)[:MAX_LIVES],
            *positions(basis),
            *positions(pricing),
            *(*alive, True, True, True)[:MAX_LIVES],
            reversion,
            extra_mortality,
        )
        values = np.array(integers).astype(np.int64)
        code, n, m, wait, k, back, year, certain, last, *by_life = values
        age, sex, priced_sex, living = np.reshape(by_life, (4, MAX_LIVES, -1))
        products = list(basis.products.values())
        lifelong, term_optional, annuity = np.array(
            [(p.lifelong is True, not p.needs_term, bool(p.annuity)) for p in products]
        )[code].T
        draft = cls(
            *(code, n, m, wait, k, back, year, last == 1, age, sex, living == 1),
            for_life=lifelong | (term_optional & (n == ABSENT)),
            guarantee=certain,
            reached=np.ones(len(n), dtype=bool),
            reversion=share.astype(float),
            extra_mortality=extra.astype(float),
            charged=np.zeros(len(n), dtype=bool),
            priced_term=n,
            priced_premium_term=m,
            priced_sex=priced_sex,
        )
        terms: dict[str, Any] = {}
        for prefix, on, seen in (("", basis, draft), ("priced_", pricing, draft.as_priced())):
            horizon = seen.horizon(on)
            years = np.where(n == ABSENT, horizon, n)
            paying = np.where(m == ABSENT, np.where(annuity, np.maximum(wait, 1), years), m)
            outside = ((on.horizon(age, seen.sex) == 0) & (age != ABSENT)).any(axis=0)
            if np.any(outside | (years < 1) | (years > horizon) | (paying > years)):
                raise ValueError(
                    "ages and terms must lie in the table, and premiums within the term"
                )
            terms |= {f"{prefix}term": years, f"{prefix}premium_term": paying}
        return replace(draft, **terms)

    @property
    def lives(self) -> Ints:
        """The number of lives on each contract."""
        return np.asarray(np.sum(self.entry_age != ABSENT, axis=0))

    @property
    def has_reversion(self) -> Bools:
        return self.reversion >= 0

    @property
    def has_several_statuses(self) -> Bools:
        return self.last_survivor | self.has_reversion | (self.guarantee > 0)

    @property
    def premium_frequency(self) -> Ints:
        """Instalments a year. A single premium is paid at once, whatever the frequency."""
        return np.where(self.premium_term == 1, 1, self.frequency)

    def as_priced(self) -> Self:
        """The same contracts for the basis that theirs is `priced_on`."""
        n, m = self.priced_term, self.priced_premium_term
        return replace(self, sex=self.priced_sex, term=n, premium_term=m)

    def horizon(self, basis: Basis) -> Ints:
        """Years from issue until the tables, and any guarantee, leave nothing to pay."""
        years = basis.horizon(self.entry_age, self.sex)
        first_death = np.where(self.entry_age == ABSENT, years.max(axis=0), years).min(axis=0)
        lives = np.where(self.last_survivor | self.has_reversion, years.max(axis=0), first_death)
        return np.asarray(
            np.maximum(lives, (self.guarantee > 0) * (self.deferral + self.guarantee))
        )

    def last_anniversary(self, basis: Basis) -> Ints:
        """The end of the term or, before that, of the tables of the lives that are alive now."""
        years = basis.horizon(self.entry_age, self.sex) * self.alive
        either = (self.last_survivor | self.has_reversion) & (years.max(axis=0) > 0)
        return np.asarray(np.where(either, np.minimum(years.max(axis=0), self.term), self.term))

    def lapses_until(self, basis: Basis) -> Ints:
        """The anniversary from which nobody lapses. Savings that cannot be surrendered never do."""
        products = [(p.saves, not (p.surrender or p.forfeits)) for p in basis.products.values()]
        saves, locked = np.array(products)[self.product].T
        return np.where(locked & (saves | self.for_life), 0, self._last_exit(basis))

    def surrenders_until(self, basis: Basis) -> Ints:
        """The anniversary from which a lapse is paid nothing, or 0 if it never is paid."""
        allowed = np.array([product.surrender for product in basis.products.values()])
        return np.where(allowed[self.product], self._last_exit(basis), 0)

    def _last_exit(self, basis: Basis) -> Ints:
        """The end of the term, or an annuity's first payment. After that nobody leaves alive."""
        is_annuity = np.array([bool(product.annuity) for product in basis.products.values()])
        return np.where(is_annuity[self.product], self.deferral, self.term)

    def rates(self, basis: Basis, years: int, spared: int = 0) -> Floats:
        """The rate at which the first death occurs, by [policy year, contract].

        The first `spared` lives do not die once the deferral is over.
        """
        q = np.empty(0)
        for life, (age, sex) in enumerate(zip(self.entry_age, self.sex, strict=True)):
            if life == 0 or np.any(age != ABSENT):
                extra = self.extra_mortality if life == 0 else None
                q_life = basis.rates(age, sex, self.issue_year, years, extra)
                if life < spared:
                    q_life *= np.arange(years)[:, None] < self.deferral
                if life:  # 1 − (1 − q)·(1 − q_life), without new grids
                    q_life *= 1 - q
                    q_life += q
                q = q_life
        return q

    def on_lives(self, *lives: int) -> Self:
        """The same contracts on the first death of only these lives (0, 1, 2)."""
        rows = [*lives, *[0] * (MAX_LIVES - len(lives))]
        ages = self.entry_age[rows]
        ages[len(lives) :] = ABSENT
        return replace(
            self,
            entry_age=ages,
            sex=self.sex[rows],
            priced_sex=self.priced_sex[rows],
            last_survivor=np.zeros_like(self.last_survivor),
            reversion=np.full_like(self.reversion, ABSENT),
            extra_mortality=self.extra_mortality * (lives[0] == 0),
        )

    def on_main_lives(self) -> Self:
        """On the first death of all their lives, but for a spouse with a reversion."""
        joint = self.on_lives(0, 1, 2)
        joint.entry_age[1, self.has_reversion] = ABSENT
        return joint
