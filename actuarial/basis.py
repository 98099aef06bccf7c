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
AGES = 1_000
"""Beyond any age, so that an age and its table fit in one number."""


@dataclass(frozen=True)
class Expenses:
    """Loadings. `alpha` and its part `zillmer` are charged at issue on the sum of gross premiums,
    `beta` on each premium, and the gammas yearly on the sum insured, during and after premiums.
    """

    alpha: float = 0.0
    zillmer: float = 0.0
    beta: float = 0.0
    gamma: float = 0.0
    gamma_paid_up: float | None = None
    """None counts as 0, but says that nobody has stated it."""
    max_alpha_term: int | None = None

    def __post_init__(self) -> None:
        for name in ("alpha", "zillmer", "beta", "gamma", "gamma_paid_up"):
            if not 0 <= (getattr(self, name) or 0) < 0.5:
                raise ValueError(f"{name} must be a share from 0 to 0.5; write 0.025 for 2.5%")
        if self.zillmer > self.alpha:
            raise ValueError("zillmer is a part of alpha; make it at most alpha")
        if self.max_alpha_term is not None and self.max_alpha_term < 1:
            raise ValueError("max_alpha_term is a number of years; make it at least 1")

    @property
    def gamma_after_premiums(self) -> float:
        return self.gamma_paid_up or 0.0

    @property
    def load_the_premium(self) -> bool:
        return any((self.alpha, self.beta, self.gamma, self.gamma_paid_up))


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
        # Many contracts share a table, a year and an age, so each such life is looked up once.
        first = issue_year.min(initial=issue_year.max(initial=0))
        span = (issue_year.max(initial=0) - first + 1) * AGES
        life_key = np.where(entry_age < 0, -1, sex * span + (issue_year - first) * AGES + entry_age)
        used = np.bincount(life_key + 1) > 0
        keys, column_of = np.flatnonzero(used) - 1, (np.cumsum(used) - 1)[life_key + 1]
        edges = np.searchsorted(keys, np.arange(len(self.tables) + 1) * span)
        q_table = np.zeros((years, len(keys)))
        for table, columns in zip(self.tables.values(), map(slice, edges, edges[1:]), strict=True):
            year, age = np.divmod(keys[columns] % span, AGES)
            q_table[:, columns] = table.rates(age, years, first + year)
        q: Floats = self.adjusted(q_table).take(column_of, axis=1)
        if extra is not None and (rated := np.flatnonzero(extra)).size:
            q[:, rated] = self.adjusted(q_table[:, column_of[rated]], extra[rated])
        return q

    def horizon(self, entry_age: Ints, sex: Ints) -> Ints:
        """Years from entry to the end of each life's table; 0 for an age outside it."""
        years = np.zeros((len(self.tables) + 1, AGES), dtype=np.int64)
        for row, table in zip(years, self.tables.values(), strict=False):
            row[1 : len(table.horizon) + 1] = table.horizon
        places = sex * AGES + (entry_age + 1).clip(0, AGES - 1)
        return np.asarray(years.take(places, mode="clip"))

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
