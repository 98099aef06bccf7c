"""Contracts: everything about a policy that shapes its reserve curve, one column each."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .arrays import ABSENT, Bools, Columns, Floats, Ints
from .basis import Basis

MAX_LIVES = 3


@dataclass(frozen=True)
class Contracts(Columns):
    """Contracts on one basis. `entry_age`, `sex` and `alive` have a row for each of three lives.

    `product` and `sex` are positions in the basis's products and tables. An absent life has the
    age `ABSENT`, which also stands for no `reversion` and no `benefit_rate`. A paid-up contract has
    a premium term of 0, and a single premium one of 12 months.
    """

    product: Ints
    term_months: Ints
    premium_months: Ints
    deferral_months: Ints
    """Of an annuity's first payment, or of a loan's first repayment."""
    frequency: Ints
    annuity_frequency: Ints
    backdated_years: Ints
    issue_year: Ints
    last_survivor: Bools
    entry_age: Ints
    sex: Ints
    alive: Bools
    for_life: Bools
    """The term is the table's end, at which the last year's reserve has risen to the claim."""
    guarantee_months: Ints
    reached: Bools
    """The annuity's first payment has fallen due, so a guarantee outlasts the lives."""
    reversion: Floats
    extra_mortality: Floats
    benefit_rate: Floats
    charged: Bools
    """The premium really charged is known."""
    priced_term_months: Ints
    priced_premium_months: Ints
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
        annuity_frequency: ArrayLike | None = None,
        benefit_rate: ArrayLike = ABSENT,
    ) -> Self:
        """Contracts from scalars or arrays: `Contracts.of(basis, "endowment", 35, term=35)`.

        Times are in years. Without a term they run for life. `sexes` and `alive` have one item
        for each life.
        """
        pricing = basis.priced_on or basis
        if max(len(basis.tables), len(pricing.tables)) > 1 and len(sexes) != len(ages):
            raise ValueError("this basis has a table per sex; give `sexes`, one for each life")

        def positions(on: Basis) -> tuple[ArrayLike, ...]:
            indices = [np.vectorize(list(on.tables).index)(s) for s in sexes if "" not in on.tables]
            return (*indices, 0, 0, 0)[:MAX_LIVES]

        *integers, share, extra, rate = np.broadcast_arrays(
            np.vectorize(list(basis.products).index)(product),
            *(np.round(12 * np.asarray(x)) for x in (term, premium_term, deferral, guarantee)),
            frequency,
            frequency if annuity_frequency is None else annuity_frequency,
            *(backdated_years, issue_year),
            np.atleast_1d(last_survivor),
            *(*ages, ABSENT, ABSENT)[:MAX_LIVES],
            *positions(basis),
            *positions(pricing),
            *(*alive, True, True, True)[:MAX_LIVES],
            reversion,
            extra_mortality,
            benefit_rate,
        )
        values = np.array(integers).astype(np.int64)
        code, n, m, wait, certain, k, annuity_k, back, year, last, *by_life = values
        age, sex, priced_sex, living = np.reshape(by_life, (4, MAX_LIVES, -1))
        products = list(basis.products.values())
        lifelong, term_optional, annuity = np.array(
            [(p.lifelong is True, not p.needs_term, bool(p.annuity)) for p in products]
        )[code].T
        draft = cls(
            *(code, n, m, wait, k, annuity_k, back, year, last == 1, age, sex, living == 1),
            for_life=lifelong | (term_optional & (n < 0)),
            guarantee_months=certain,
            reached=np.ones(len(n), dtype=bool),
            reversion=share.astype(float),
            extra_mortality=extra.astype(float),
            benefit_rate=rate.astype(float),
            charged=np.zeros(len(n), dtype=bool),
            priced_term_months=n,
            priced_premium_months=m,
            priced_sex=priced_sex,
        )
        terms: dict[str, Any] = {}
        for prefix, on, seen in (("", basis, draft), ("priced_", pricing, draft.as_priced())):
            horizon = 12 * seen.horizon(on)
            months = np.where(n < 0, horizon, n)
            paying = np.where(m < 0, np.where(annuity, np.maximum(wait, 12), months), m)
            outside = ((on.horizon(age, seen.sex) == 0) & (age != ABSENT)).any(axis=0)
            if np.any(outside | (months < 1) | (months > horizon) | (paying > months.clip(12))):
                raise ValueError(
                    "ages and terms must lie in the table, and premiums within the term"
                )
            terms |= {f"{prefix}term_months": months, f"{prefix}premium_months": paying}
        return replace(draft, **terms)

    @property
    def term(self) -> Ints:
        """The policy years, of which the last may be short. Anniversary `term` is its end."""
        return -(-self.term_months // 12)

    @property
    def premium_term(self) -> Ints:
        """The policy years in which the premium term runs."""
        return -(-self.premium_months // 12)

    @property
    def deferral(self) -> Ints:
        """The policy year in which the deferral ends."""
        return self.deferral_months // 12

    @property
    def months_paying(self) -> Ints:
        """No premium is due from this policy month on."""
        return np.minimum(self.premium_months, self.term_months)

    def in_months(self, basis: Basis) -> Bools:
        """Whether anything but regular instalments and level claims falls within a policy year."""
        times = self.term_months, self.premium_months, self.deferral_months, self.guarantee_months
        by_product = np.array([product.in_months for product in basis.products.values()])
        return np.asarray(by_product[self.product] | (np.array(times) % 12).any(axis=0))

    def year_lengths(self, years: int) -> Floats | float:
        """By [policy year, contract], the share of a full year that it lasts; 1 if all are full."""
        if not (rest := self.term_months % 12).any():
            return 1.0
        is_short = (np.arange(years)[:, None] == self.term_months // 12) & (rest > 0)
        return np.where(is_short, rest / 12, 1.0)

    @property
    def lives(self) -> Ints:
        """The number of lives on each contract."""
        return np.asarray(np.sum(self.entry_age != ABSENT, axis=0))

    @property
    def has_reversion(self) -> Bools:
        return self.reversion >= 0

    @property
    def has_several_statuses(self) -> Bools:
        return self.last_survivor | self.has_reversion | (self.guarantee_months > 0)

    @property
    def premium_frequency(self) -> Ints:
        """Instalments a year. A single premium is paid at once, whatever the frequency."""
        return np.where(self.premium_months == 12, 1, self.frequency)

    def frequency_loading(self, basis: Basis) -> Floats:
        """What the gross premium is multiplied by. It pays for a cost of its own size."""
        by_frequency, loads = np.ones(13), (basis.priced_on or basis).expenses
        for frequency, loading in loads.frequency_loading.items() if loads else ():
            by_frequency[frequency] += loading
        return np.where(self.premium_months == 12, 1, by_frequency[self.frequency])

    def as_priced(self) -> Self:
        """The same contracts for the basis that theirs is `priced_on`."""
        n, m = self.priced_term_months, self.priced_premium_months
        return replace(self, sex=self.priced_sex, term_months=n, premium_months=m)

    def horizon(self, basis: Basis) -> Ints:
        """Years from issue until the tables, and any guarantee, leave nothing to pay."""
        years = basis.horizon(self.entry_age, self.sex)
        first_death = np.where(self.entry_age == ABSENT, years.max(axis=0), years).min(axis=0)
        lives = np.where(self.last_survivor | self.has_reversion, years.max(axis=0), first_death)
        guaranteed = (self.guarantee_months > 0) * (self.deferral_months + self.guarantee_months)
        return np.asarray(np.maximum(lives, -(-guaranteed // 12)))

    def last_anniversary(self, basis: Basis) -> Ints:
        """The end of the term or, before that, of the tables of the lives that are alive now."""
        years = basis.horizon(self.entry_age, self.sex) * self.alive
        either = (self.last_survivor | self.has_reversion) & (years.max(axis=0) > 0)
        return np.asarray(np.where(either, np.minimum(years.max(axis=0), self.term), self.term))

    def lapses_until(self, basis: Basis) -> Ints:
        """The month from which nobody lapses. Savings that cannot be surrendered never do."""
        products = [(p.saves, not (p.surrender or p.forfeits)) for p in basis.products.values()]
        saves, locked = np.array(products)[self.product].T
        return np.where(locked & (saves | self.for_life), 0, self._last_exit(basis))

    def surrenders_until(self, basis: Basis) -> Ints:
        """The policy month from which a lapse is paid nothing, or 0 if it never is paid."""
        allowed = np.array([product.surrender for product in basis.products.values()])
        return np.where(allowed[self.product], self._last_exit(basis), 0)

    def _last_exit(self, basis: Basis) -> Ints:
        """The end of the term, or an annuity's first payment. After that nobody leaves alive."""
        is_annuity = np.array([bool(product.annuity) for product in basis.products.values()])
        return np.where(is_annuity[self.product], self.deferral_months, self.term_months)

    def rates(self, basis: Basis, years: int, lives: range = range(MAX_LIVES)) -> Floats:
        """The rate at which the first of these lives dies, by [full policy year, contract]."""
        q = np.zeros(0)
        for life in lives:
            age, sex = self.entry_age[life], self.sex[life]
            if life == lives[0] or np.any(age != ABSENT):
                extra = self.extra_mortality if life == 0 else None
                q_life = basis.rates(age, sex, self.issue_year, years, extra)
                if life > lives[0]:  # 1 − (1 − q)·(1 − q_life), without new grids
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
