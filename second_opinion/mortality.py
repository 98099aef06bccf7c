"""One life's death rates, from a table as it was loaded."""

from dataclasses import dataclass, field
from itertools import count
from math import isnan, nan, prod


@dataclass(frozen=True)
class Table:
    """`ultimate` is by age and `select` by entry age and policy year, where NaN is a gap.

    `falls[age][k]` is the fall in mortality on the way into the year `first_year + k`.
    `by_year[age][year]` is a rate as published, where the year is that of birth if `by_birth`.
    """

    ultimate: dict[int, float]
    select: dict[int, list[float]] = field(default_factory=dict)
    falls: dict[int, list[float]] = field(default_factory=dict)
    first_year: int = 0
    base_year: int = 0
    age_shift: int = 0
    by_year: dict[int, dict[int, float]] = field(default_factory=dict)
    by_birth: bool = False

    def rates(self, entry_age: int, issue_year: int) -> list[float]:
        """The rate of each policy year until the table ends; none if no life can enter so."""
        x, last_age = entry_age + self.age_shift, max(self.ultimate)
        if entry_age < 0 or x > last_age:
            return []
        period = max(map(len, self.select.values()), default=0)
        rates = []
        for t in count():
            q = (
                self.select.get(x, [nan] * period)[t]
                if t < period
                else self.ultimate.get(x + t, nan)
            )
            if t > 0 and (x + t > last_age or (x + t == last_age and isnan(q))):
                q = 1.0
            if isnan(q):
                return []
            rates.append(self.in_year(q, x + t, issue_year + t))
            if q == 1:
                break
        return rates

    def in_year(self, q: float, age: int, year: int) -> float:
        """What the table's rate q at an age comes to in a calendar year."""
        if q == 1 or not self.by_year:
            return scaled(q, self.improvement(age, year))
        published, wanted = self.by_year[age], year - age if self.by_birth else year
        if wanted not in published:
            wanted = min(published, key=lambda other: abs(other - wanted))
        return published[wanted]

    def improvement(self, age: int, year: int) -> float:
        """The multiple of the base year's rate. Beyond the scale's edges the nearest fall holds."""
        if not self.falls:
            return 1.0
        falls = self.falls.get(age) or self.falls[min(self.falls, key=lambda x: abs(x - age))]
        earlier, later = sorted((self.base_year, year))
        columns = range(earlier + 1 - self.first_year, later + 1 - self.first_year)
        left = prod(1 - falls[0 if k < 0 else k if k < len(falls) else -1] for k in columns)
        return left if year >= self.base_year else 1 / left


def scaled(q: float, factor: float) -> float:
    """A rate times a factor, up to 1. A certain death stays certain."""
    return 1.0 if q == 1 else min(1.0, q * factor)
