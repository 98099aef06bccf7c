"""Exposure to risk, and the deaths and lapses that are expected from it.

A policy is exposed for the time that it was in force, which is called central exposure. A yearly
rate r acts evenly over its policy year, as the force −ln(1 − r).
"""

from typing import NamedTuple

import numpy as np

from .arrays import ABSENT, Floats, Ints
from .basis import Basis
from .contracts import Contracts
from .lines import Moment

HIGHEST_RATE = 0.99
"""A rate of 1, as at the end of a table, has no finite force. This stands in for it."""
CONFIDENCE = 0.95


class PolicyYears(NamedTuple):
    """Stays on the book, cut at their anniversaries. `last` marks the year in which one ends.

    `since` and `until` are in years from issue, of which a short last year is only a part.
    """

    stay: Ints
    year: Ints
    since: Floats
    until: Floats
    last: Floats

    def exposure(self, before: Floats | float = np.inf) -> Floats:
        """The length of each, as far as it lies `before` so many years from issue."""
        return np.asarray((np.minimum(self.until, before) - self.since).clip(min=0))


def policy_years(start: Moment, end: Moment, term_months: Ints) -> PolicyYears:
    last_year = (term_months - 1) // 12
    first = np.minimum(start.year, last_year)
    last = (end.year - (end.fraction == 0)).clip(first, last_year)
    counts = last - first + 1
    stay = np.repeat(np.arange(len(first)), counts)
    year = np.arange(len(stay)) - np.repeat(np.cumsum(counts) - counts - first, counts)

    def years_from_issue(time: Moment) -> Floats:
        length = np.minimum(term_months - 12 * time.year, 12) / 12
        return np.asarray(np.minimum(time.year + time.fraction * length, term_months / 12)[stay])

    since = np.maximum(years_from_issue(start), year)
    until = np.minimum(years_from_issue(end), year + 1)
    return PolicyYears(stay, year, since, until, 1.0 * (year == last[stay]))


def force(rate: Floats) -> Floats:
    return -np.log1p(-np.minimum(rate, HIGHEST_RATE))


def living(contracts: Contracts) -> Floats:
    """By [life, contract], 1 for each life that is insured and alive."""
    return np.asarray(1.0 * (contracts.alive & (contracts.entry_age != ABSENT)))


def death_rates(contracts: Contracts, basis: Basis, years: int) -> list[Floats]:
    """For each life, its rates by [policy year, contract], or 0 if it is not living."""
    lives = zip(contracts.entry_age, contracts.sex, living(contracts), strict=True)
    return [
        alive
        * basis.rates(age, sex, contracts.issue_year, years, contracts.extra_mortality * (k == 0))
        for k, (age, sex, alive) in enumerate(lives)
        if k == 0 or alive.any()
    ]


def interval(actual: float, expected: float, variance: float) -> tuple[float, float]:
    """The confidence interval of actual ÷ expected, where the actual has that `variance`.

    A number of single lives is Poisson, with a variance equal to what is expected, and this is
    then Garwood's exact interval. Amounts are counted in units of variance ÷ expected.
    """
    from scipy.special import gammaincinv

    unit, tail = variance / expected, (1 - CONFIDENCE) / 2
    lower = gammaincinv(actual / unit, tail) if actual > 0 else 0.0
    upper = gammaincinv(actual / unit + 1, 1 - tail)
    return float(lower * unit / expected), float(upper * unit / expected)
