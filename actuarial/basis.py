"""A valuation basis: mortality, interest, expenses and the conventions within a year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from .arrays import Floats, Ints
from .mortality import MortalityTable, scaled
from .products import PRODUCTS, Product

LOWEST_INTEREST, HIGHEST_INTEREST = -0.1, 0.2
MOST_PREMIUMS, LARGEST_FEE = 2, 10**9
LONGEST_SPREAD = 50
ANY_SEX = ""
AGES = 1_000
"""Beyond any age, so that an age and its table fit in one number."""


@dataclass(frozen=True)
class Expenses:
    """Loadings. `alpha` and its part `zillmer` are charged at issue on the sum of gross premiums,
    `beta` on each premium, and the gammas yearly on the sum insured, during and after premiums.

    `alpha_sum` is charged at issue on the sum insured, and `initial` on each policy. `fee` is a
    yearly amount for each policy, and `frequency_loading` a share of the premium by frequency.
    """

    alpha: float = 0.0
    zillmer: float = 0.0
    beta: float = 0.0
    gamma: float = 0.0
    gamma_paid_up: float | None = None
    """None counts as 0, but says that nobody has stated it."""
    max_alpha_term: int | None = None
    alpha_sum: float = 0.0
    initial: float = 0.0
    fee: float = 0.0
    frequency_loading: Mapping[int, float] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "frequency_loading", by_frequency(self.frequency_loading))
        on_few_premiums = 0 <= self.alpha * (self.max_alpha_term or np.inf) <= MOST_PREMIUMS
        if not (0 <= self.alpha < 0.5 or (self.alpha > 0 and on_few_premiums)):
            raise ValueError(
                "alpha must be a share from 0 to 0.5; write 0.025 for 2.5%. With `max_alpha_term` "
                f"it may be more, up to {MOST_PREMIUMS} yearly premiums in all"
            )
        shares = {n: getattr(self, n) or 0 for n in ("beta", "gamma", "gamma_paid_up", "alpha_sum")}
        shares |= {f"frequency_loading.{k}": x for k, x in self.frequency_loading.items()}
        for name, share in shares.items():
            if not 0 <= share < 0.5:
                raise ValueError(f"{name} must be a share from 0 to 0.5; write 0.025 for 2.5%")
        if not (0 <= self.initial <= LARGEST_FEE and 0 <= self.fee <= LARGEST_FEE):
            raise ValueError(f"initial and fee are amounts for a policy, from 0 to {LARGEST_FEE:,}")
        if not 0 <= self.zillmer <= self.alpha:
            raise ValueError("zillmer is a part of alpha; make it at most alpha, and at least 0")
        if self.max_alpha_term is not None and self.max_alpha_term < 1:
            raise ValueError("max_alpha_term is a number of years; make it at least 1")

    @property
    def gamma_after_premiums(self) -> float:
        return self.gamma_paid_up or 0.0

    @property
    def load_the_premium(self) -> bool:
        shares = self.alpha, self.beta, self.gamma, self.gamma_paid_up, self.alpha_sum
        return any((*shares, self.per_policy, *self.frequency_loading.values()))

    @property
    def per_policy(self) -> bool:
        """Whether a part of the premium does not go with the sum insured."""
        return bool(self.initial or self.fee)


@dataclass(frozen=True)
class Basis:
    """`table` is one table, or one for each sex. `epsilon` turns the force μ into (1 + ε)·μ.

    With `priced_on`, premiums and guaranteed values are those of that basis.
    """

    table: MortalityTable | Mapping[str, MortalityTable]
    interest: float
    mortality_factor: float = 1.0
    expenses: Expenses | None = None
    surrender_deduction: float | Sequence[float] | None = None
    """A list is by policy year, and its last value repeats."""
    fractional: Literal["uniform_deaths", "woolhouse"] = "uniform_deaths"
    death_benefit: Literal["end_of_year", "immediate"] = "end_of_year"
    epsilon: float = 0.0
    priced_on: "Basis | None" = None
    products: Mapping[str, Product] = field(default_factory=PRODUCTS.copy, hash=False, repr=False)
    surrender_spread: int | None = None
    """The years over which a surrender value spreads the acquisition costs."""

    def __post_init__(self) -> None:
        check_interest(self.interest)
        if not 0 < self.mortality_factor <= 10:
            raise ValueError("mortality_factor must be above 0 and at most 10; write 0.9 for 90%")
        if self.surrender_deduction is not None:
            check_deduction(by_year := np.atleast_1d(self.surrender_deduction).tolist())
            if np.ndim(self.surrender_deduction):
                object.__setattr__(self, "surrender_deduction", tuple(by_year))
        check_spread(self.surrender_spread)
        if self.fractional not in ("uniform_deaths", "woolhouse"):
            raise ValueError("fractional must be 'uniform_deaths' or 'woolhouse'")
        if self.death_benefit not in ("end_of_year", "immediate"):
            raise ValueError("death_benefit must be 'end_of_year' or 'immediate'")
        if self.priced_on is not None and getattr(self.priced_on, "priced_on", True):
            raise ValueError("priced_on must be a Basis that is not itself priced on another")

    @property
    def deduction(self) -> float | Sequence[float] | None:
        """The surrender deduction, which is the pricing basis's if that has one."""
        guaranteed = self.priced_on.surrender_deduction if self.priced_on else None
        return self.surrender_deduction if guaranteed is None else guaranteed

    def paid_out(self, t: Ints) -> Floats:
        """The share of a surrender value that the deduction leaves, in these policy years."""
        by_year = np.atleast_1d(self.deduction or 0.0)
        return np.asarray(1.0 - by_year[np.minimum(t, len(by_year) - 1)])

    @property
    def tariff(self) -> "Basis | None":
        """The basis that it is priced on, with its own products and any spread that that lacks."""
        if not self.priced_on:
            return None
        spread = self.priced_on.surrender_spread or self.surrender_spread
        return replace(self.priced_on, products=self.products, surrender_spread=spread)

    def at(self, interest: float | None) -> "Basis":
        """The basis of a policy that may have a rate of its own."""
        return self if interest is None else replace(self, interest=interest)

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

    def claim_value(self, years: Floats | float = 1.0) -> Floats | float:
        """The value at the start of a period of 1 paid on a death in it, if that is so long."""
        at_the_end = self.v**years
        if self.death_benefit == "immediate" and self.interest:
            force = float(np.log1p(self.interest))
            earned = np.where(years == 1, self.interest, np.expm1(force * years))
            return at_the_end * earned / (force * years)
        return at_the_end


def check_interest(rate: float) -> float:
    """The rate, unless it looks like a percentage."""
    if not LOWEST_INTEREST <= rate <= HIGHEST_INTEREST:
        raise ValueError(
            f"interest {rate:g} is outside {LOWEST_INTEREST} to {HIGHEST_INTEREST}; "
            f"for {rate:g}% write {rate / 100:g}"
        )
    return rate


def by_frequency(loadings: Any) -> dict[int, Any]:
    """The keys of a file's section are text."""
    if not isinstance(loadings, Mapping) or not {"1", "2", "4", "12"} >= set(map(str, loadings)):
        raise ValueError(
            "frequency_loading has a share for 1, 2, 4 or 12 payments a year; write it as "
            "{ 12 = 0.03 } for 3% more on monthly premiums"
        )
    return {int(frequency): share for frequency, share in loadings.items()}


def check_spread(years: Any) -> Any:
    """Its limit is below 60, the usual spread in months."""
    is_whole = isinstance(years, int | np.integer) and not isinstance(years, bool)
    if years is not None and not (is_whole and 1 <= years <= LONGEST_SPREAD):
        raise ValueError(
            f"surrender_spread is a whole number of years from 1 to {LONGEST_SPREAD}; write 5 for "
            "60 months"
        )
    return years


def check_deduction(by_year: Sequence[float]) -> None:
    """The first policy years may pay nothing, but not all of them."""
    if not (by_year and all(0 <= share <= 1 for share in by_year) and by_year[-1] < 1):
        raise ValueError("surrender_deduction must be a share below 1; write 0.05 for 5%")
