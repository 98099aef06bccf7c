"""A valuation basis: mortality, interest, expenses and the conventions within a year."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from .arrays import Floats, Ints
from .mortality import MortalityTable, scaled
from .products import PRODUCTS, Product

LOWEST_INTEREST, HIGHEST_INTEREST = -0.1, 0.2
ANY_SEX = ""


@dataclass(frozen=True)
class Expenses:
    """Loadings. `alpha` and its part `zillmer` are charged at issue on the sum of gross premiums,
    `beta` on each premium, and the gammas yearly on the sum insured, during and after premiums.
    """

    alpha: float = 0.0
    zillmer: float = 0.0
    beta: float = 0.0
    gamma: float = 0.0
    gamma_paid_up: float = 0.0
    max_alpha_term: int | None = None

    def __post_init__(self) -> None:
        for name in ("alpha", "zillmer", "beta", "gamma", "gamma_paid_up"):
            if not 0 <= getattr(self, name) < 0.5:
                raise ValueError(f"{name} must be a share from 0 to 0.5; write 0.025 for 2.5%")
        if self.zillmer > self.alpha:
            raise ValueError("zillmer is a part of alpha; make it at most alpha")
        if self.max_alpha_term is not None and self.max_alpha_term < 1:
            raise ValueError("max_alpha_term is a number of years; make it at least 1")


@dataclass(frozen=True)
class Basis:
    """`table` is one table, or one for each sex. `epsilon` turns the force μ into (1 + ε)·μ.

    With `priced_on`, premiums and guaranteed values are those of that basis.
    """

    table: MortalityTable | Mapping[str, MortalityTable]
    interest: float
    mortality_factor: float = 1.0
    expenses: Expenses | None = None
    surrender_deduction: float | None = None
    fractional: Literal["uniform_deaths", "woolhouse"] = "uniform_deaths"
    death_benefit: Literal["end_of_year", "immediate"] = "end_of_year"
    epsilon: float = 0.0
    priced_on: "Basis | None" = None
    products: Mapping[str, Product] = field(default_factory=PRODUCTS.copy, hash=False, repr=False)

    def __post_init__(self) -> None:
        check_interest(self.interest)
        if not 0 < self.mortality_factor <= 10:
            raise ValueError("mortality_factor must be above 0 and at most 10; write 0.9 for 90%")
        if not 0 <= (self.surrender_deduction or 0) < 1:
            raise ValueError("surrender_deduction must be a share below 1; write 0.05 for 5%")
        if self.fractional not in ("uniform_deaths", "woolhouse"):
            raise ValueError("fractional must be 'uniform_deaths' or 'woolhouse'")
        if self.death_benefit not in ("end_of_year", "immediate"):
            raise ValueError("death_benefit must be 'end_of_year' or 'immediate'")
        if self.priced_on is not None and getattr(self.priced_on, "priced_on", True):
            raise ValueError("priced_on must be a Basis that is not itself priced on another")

    @property
    def deduction(self) -> float | None:
        """The surrender deduction, which is the pricing basis's if that has one."""
        guaranteed = self.priced_on.surrender_deduction if self.priced_on else None
        return self.surrender_deduction if guaranteed is None else guaranteed

    @property
    def tables(self) -> Mapping[str, MortalityTable]:
        """The tables by sex. A contract names a life's table by its position here."""
        return {ANY_SEX: self.table} if isinstance(self.table, MortalityTable) else self.table

    @property
    def v(self) -> float:
        return 1 / (1 + self.interest)

    def adjusted(self, q: Floats, extra: Floats | None = None) -> Floats:
        """A table's rates under this basis's mortality factor, any extra mortality, and ε."""
        if self.mortality_factor != 1:
            q = scaled(q, self.mortality_factor)
        if extra is not None:
            q = scaled(q, 1 + extra)
        return 1 - (1 - q) ** (1 + self.epsilon) if self.epsilon else q

    def rates(
        self, entry_age: Ints, sex: Ints, issue_year: Ints, years: int, extra: Floats | None = None
    ) -> Floats:
        """Death rates by [policy year, life]. An absent life (age below zero) never dies."""
        # Many contracts share an age and a year, so each pair is looked up once.
        columns, place = [np.zeros((years, 1))], np.zeros(len(entry_age), dtype=np.intp)
        for position, table in enumerate(self.tables.values()):
            lives = np.flatnonzero((sex == position) & (entry_age >= 0))
            if lives.size:
                pairs = issue_year[lives] * 1000 + entry_age[lives]
                pairs, back = np.unique(pairs, return_inverse=True)
                given = table.rates(pairs % 1000, years, pairs // 1000)
                place[lives] = (first := sum(own.shape[1] for own in columns)) + back
                columns.append(self.adjusted(given))
                if extra is not None and (rated := np.flatnonzero(extra[lives])).size:
                    place[lives[rated]] = first + len(pairs) + np.arange(rated.size)
                    columns.append(self.adjusted(given[:, back[rated]], extra[lives[rated]]))
        return np.concatenate(columns, axis=1).take(place, axis=1)

    def horizon(self, entry_age: Ints, sex: Ints) -> Ints:
        """Years from entry to the end of each life's table; 0 for an age outside it."""
        years = np.zeros_like(entry_age)
        for position, table in enumerate(self.tables.values()):
            lives = (sex == position) & (entry_age >= 0) & (entry_age <= table.last_age)
            years[lives] = table.horizon[entry_age[lives]]
        return years

    def instalments(self, frequency: Ints) -> tuple[Floats, Floats]:
        """A year's instalments of 1 in all are worth `lead − slope·q` at its start."""
        k = frequency.astype(float)
        if self.fractional == "woolhouse":
            lag = (k - 1) / (2 * k)
            return 1 - lag * (1 - self.v), lag * self.v
        times = np.arange(frequency.max(initial=1))[:, None] / k
        values = np.where(times < 1, self.v**times / k, 0)
        return values.sum(axis=0), (values * times).sum(axis=0)

    @property
    def claim_value(self) -> float:
        """The value at the start of a year of 1 paid on a death in it."""
        if self.death_benefit == "immediate" and self.interest:
            return self.v * self.interest / float(np.log1p(self.interest))
        return self.v


def check_interest(rate: float) -> float:
    """The rate, unless it looks like a percentage."""
    if not LOWEST_INTEREST <= rate <= HIGHEST_INTEREST:
        raise ValueError(
            f"interest {rate:g} is outside {LOWEST_INTEREST} to {HIGHEST_INTEREST}; "
            f"for {rate:g}% write {rate / 100:g}"
        )
    return rate
