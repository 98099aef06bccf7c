"""Mortality tables: aggregate, select and generational.

Valuation asks a table one thing: the yearly death rates of a life that enters at a given age
in a given calendar year. Selection, improvement and closing the table all happen behind that.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Improvement:
    """Yearly falls in mortality, counted from the table's base year.

    `rates[a, y]` is the fall at age `first_age + a` from year `first_year + y - 1` to the next.
    Ages and years beyond the edges take the nearest given rate, so a scale by age alone is
    one column.
    """

    rates: Floats
    first_age: int
    base_year: int
    first_year: int = 0

    def factor(self, age: Ints, year: Ints) -> Floats:
        """The multiple of the base rate that applies at an age in a calendar year."""
        # Whole centuries, so that the same few grids serve every batch of contracts.
        start = int(year.min(initial=self.base_year)) // 100 * 100
        factors = self._factors(start, int(year.max(initial=self.base_year)) // 100 * 100 + 100)
        rows = np.clip(age - self.first_age, 0, len(self.rates) - 1)
        return np.asarray(factors.take(rows * factors.shape[1] + (year - start)))

    @lru_cache(maxsize=64)  # noqa: B019 (a scale is small)
    def _factors(self, start: int, end: int) -> Floats:
        years = np.arange(start, end)
        yearly = self.rates[:, np.clip(years - self.first_year, 0, self.rates.shape[1] - 1)]
        level = np.cumsum(np.log1p(-yearly), axis=1)
        factors: Floats = np.exp(level - level[:, [self.base_year - start]])
        return np.ascontiguousarray(factors)


@dataclass(frozen=True, eq=False)
class RatesByYear:
    """Death rates as published by age and calendar year, or by age and year of birth.

    `given[a, y]` is the rate at age `first_age + a` in the column of the year `first_year + y`, and
    NaN where there is none. An age has an unbroken run of years. Beyond it, the nearest rate holds.
    """

    given: Floats
    first_age: int
    first_year: int
    by_birth: bool
    age_shift: int = 0

    def at(self, age: Ints, year: Ints) -> Floats:
        """The rate at an age in a calendar year."""
        row = np.clip(age + self.age_shift - self.first_age, 0, len(self.given) - 1)
        column = year - self.by_birth * (age + self.age_shift) - self.first_year
        first, last = self._edges
        return np.asarray(self.given[row, np.clip(column, first[row], last[row])])

    @cached_property
    def _edges(self) -> tuple[Ints, Ints]:
        known = ~np.isnan(self.given)
        first = np.argmax(known, axis=1)
        return first, first + known.sum(axis=1) - 1


@dataclass(frozen=True, eq=False)
class MortalityTable:
    """Death rates by age. Build one with `from_rates`, which closes it.

    `select[s, t]` is the rate in policy year `t` of a life that entered at age
    `select_first_age + s`, and NaN where the source gives none.
    """

    name: str
    first_age: int
    q: Floats
    source: str = ""
    closing_age_added: bool = False
    select: Floats | None = None
    select_first_age: int = 0
    improvement: Improvement | None = None
    by_year: RatesByYear | None = None
    """If there are such rates, `q` has each age's lowest, and only says where the table ends."""
    warnings: tuple[str, ...] = field(default=(), compare=False)
    """Warnings about the way the table was read. Each text ends in its code."""
    abrupt_end: int | None = field(default=None, compare=False)
    """The attained age from which the table cannot be trusted, if it stops before life does."""

    @classmethod
    def from_rates(cls, name: str, first_age: int, q: ArrayLike, source: str = "") -> Self:
        """A table that ends at its first q = 1; without one, an age with q = 1 is appended."""
        rates = np.asarray(q, dtype=float)
        if rates.ndim != 1 or not rates.size or not np.all((rates >= 0) & (rates <= 1)):
            raise ValueError(f"table {name!r} needs one rate from 0 to 1 for each age")
        closed = np.append(rates, 1.0)
        end = int(np.argmax(closed == 1)) + 1
        return cls(name, first_age, closed[:end], source, closing_age_added=end > len(rates))

    @classmethod
    def from_years(cls, name: str, rates: RatesByYear, source: str = "") -> Self:
        """A generational table. It ends at the first age at which every year has q = 1."""
        table = cls.from_rates(name, rates.first_age, np.nanmin(rates.given, axis=1), source)
        return replace(table, by_year=rates)

    @property
    def is_generational(self) -> bool:
        return bool(self.improvement or self.by_year)

    @property
    def ages(self) -> Ints:
        """The ages of the ultimate rates `q`."""
        return np.arange(self.first_age, self.first_age + len(self.q))

    @property
    def last_age(self) -> int:
        return self.first_age + len(self.q) - 1

    def shifted(self, years: int) -> Self:
        """The table on which age x has the rate of age x + `years`."""
        scale = self.improvement
        cut = max(0, years - self.first_age)
        select_cut = max(0, years - self.select_first_age)
        return replace(
            self,
            first_age=self.first_age - years + cut,
            q=self.q[cut:],
            select=None if self.select is None else self.select[select_cut:],
            select_first_age=self.select_first_age - years + select_cut,
            improvement=scale and replace(scale, first_age=scale.first_age - years),
            by_year=self.by_year
            and replace(self.by_year, age_shift=self.by_year.age_shift + years),
            abrupt_end=None if self.abrupt_end is None else self.abrupt_end - years,
        )

    @cached_property
    def _paths(self) -> Floats:
        """Base rates by [policy year, entry age]: 1 from the table's end on, NaN if not given."""
        steps = np.arange(self.last_age + 2)
        attained = steps[:, None] + steps[:-1]
        by_age = np.concatenate([np.full(self.first_age, np.nan), self.q])
        paths: Floats = by_age[np.minimum(attained, self.last_age)]
        if self.select is not None:
            select = self.select[: self.last_age + 1 - self.select_first_age, : len(steps)].T
            entry = slice(self.select_first_age, self.select_first_age + select.shape[1])
            paths[: len(select)] = np.nan
            paths[: len(select), entry] = select
            closing = attained > self.last_age
            closing |= (attained == self.last_age) & np.isnan(paths)
            closing[0] = False
            paths[closing] = 1
        paths[np.logical_or.accumulate(paths == 1)] = 1
        return paths

    @cached_property
    def horizon(self) -> Ints:
        """By entry age, the policy years until the table ends; 0 where no life can enter."""
        years = np.argmax(self._paths == 1, axis=0) + 1
        return np.where(np.isnan(self._paths).any(axis=0), 0, years)

    def rates(self, entry_age: Ints, years: int, issue_year: Ints) -> Floats:
        """Death rates by [policy year, life]. They stay at 1 once the table has ended."""
        t = np.arange(years)
        q: Floats = self._paths[np.minimum(t, self.last_age + 1)].take(entry_age, axis=1)
        if not self.is_generational:
            return q
        return self._in_years(q, entry_age + t[:, None], issue_year + t[:, None])

    def in_year(self, year: int) -> Floats:
        """The ultimate rates, by age, as they stand in one calendar year."""
        return self._in_years(self.q, self.ages, np.full_like(self.ages, year))

    def _in_years(self, q: Floats, age: Ints, year: Ints) -> Floats:
        if self.by_year:
            return np.where(q < 1, self.by_year.at(age, year), q)
        return scaled(q, self.improvement.factor(age, year)) if self.improvement else q


def scaled(q: Floats, factor: Floats | float) -> Floats:
    """Rates times a factor, at most 1. A closing rate stays 1: the table ends where it did."""
    return np.where(q == 1, 1.0, np.minimum(q * factor, 1.0))
