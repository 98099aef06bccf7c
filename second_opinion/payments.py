"""What a policy is expected to pay in each policy year, seen from one anniversary."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import groupby, islice
from math import expm1, log1p, prod
from operator import mul
from typing import NamedTuple

from .contract import Contract, Payments
from .policy import Policy


class Assumptions(NamedTuple):
    """`epsilon` multiplies the force of mortality by 1 + ε. A `lower` rate holds for the first
    `window` years from the anniversary that the payments are seen from.
    """

    interest: float
    epsilon: float = 0.0
    lower: float = 0.0
    window: int = 0


Year = tuple[float, float, float, float, float]
"""A policy year's benefits to the living, claims, refunds, premiums and costs."""


class Values(NamedTuple):
    benefits: float
    refunds: float
    premiums: float
    costs: float


def cover_end(policy: Policy, at_issue: bool) -> int:
    """The anniversary on which the tables end the cover of the lives insured; 0 if death has."""
    ends = [len(life.rates) * (life.alive or at_issue) for life in policy.lives]
    return max(ends) if policy.last_survivor else min(ends) if policy.reversion is None else ends[0]


class Cover:
    """The chances on each anniversary from `start`, with the lives as they are or `at_issue`.

    `main` is the chance that the lives insured are covered. `living` adds a spouse's share, and
    `guaranteed` is the share of a guaranteed instalment that is drawn. The last of each is for the
    end of a full year, even if the term ends sooner.
    """

    def __init__(self, policy: Policy, start: int, epsilon: float, at_issue: bool) -> None:
        self.start, self.end = start, cover_end(policy, at_issue)
        n, u = policy.contract.years, policy.contract.deferral
        survival: list[list[float]] = []
        for life in policy.lives:
            in_table = min(12 * start, policy.contract.term) < 12 * len(life.rates)
            alive = [float((life.alive or at_issue) and in_table)]
            for q in life.rates[start:n]:
                alive.append(alive[-1] * (1 - q) ** (1 + epsilon))
            survival.append(alive + [0.0] * (n - start + 1 - len(alive)))
        self.main: list[float]
        spouse = [0.0] * len(survival[0])
        if policy.last_survivor:
            self.main = self.living = [x + y - x * y for x, y in zip(*survival, strict=True)]
        elif policy.reversion is not None:
            self.main, spouse = survival[0], [policy.reversion * y for y in survival[1]]
            self.living = [x + (1 - x) * y for x, y in zip(self.main, spouse, strict=True)]
        else:
            self.main = self.living = list(map(prod, zip(*survival, strict=True)))

        reached: float
        if not self.end:
            reached = policy.dead_reached and start >= u // 12
        else:
            reached = self.at(u, self.main) if 12 * start < u else 12 * self.end > u
        self.guaranteed = [reached + (1 - reached) * y for y in spouse]

    def at(self, month: int, chances: list[float]) -> float:
        """The chance so many months after issue, on a straight line through its year."""
        j, rest = divmod(max(month - 12 * self.start, 0), 12)
        return chances[j] + (chances[j + 1] - chances[j]) * rest / 12 if rest else chances[j]


cover_of = lru_cache(16)(Cover)
"""The same chances serve every rate of interest."""


@lru_cache(4096)
def worth(payments: Payments, v: float, method: str) -> tuple[float, float]:
    """A year's payments are worth so much times their chance at its start, and at its end."""
    times = [(month / 12, amount) for month, amount in payments]
    if method == "woolhouse":
        return sum((1 - s) * x for s, x in times), sum(s * v * x for s, x in times)
    return sum((1 - s) * v**s * x for s, x in times), sum(s * v**s * x for s, x in times)


Pair = tuple[float, float]


@lru_cache(32)
def _discounted(
    contract: Contract, i: float, method: str
) -> list[tuple[Pair, Pair, Pair, Pair, float, float, float, float]]:
    """Each `PolicyYear` as it is worth at its start, and then the discount over its length.

    Claims are for a full year's deaths of 1, of which each month has a twelfth.
    """
    v, force, rows = 1 / (1 + i), log1p(i) / 12, []
    within_a_month = -expm1(-force) / force if force else 1
    at_once = [v ** (month / 12) * within_a_month / 12 for month in range(12)]
    for year, alike in groupby(contract.by_year):
        to_its_end = v ** (year.months / 12)
        claim = at_once if contract.claims_at_once else [to_its_end / 12] * 12
        row = (
            worth(year.premiums, v, method),
            worth(year.costs, v, method),
            worth(year.annuity, v, method),
            worth(year.guaranteed, v, method),
            year.survival,
            sum(map(mul, year.deaths, claim)),
            sum(map(mul, year.refunds, claim)),
            to_its_end,
        )
        rows += [row for _ in alike]
    return rows


def payments(policy: Policy, start: int, on: Assumptions, at_issue: bool = False) -> Iterator[Year]:
    """From the policy year `start` to the end of the term, discounted to `start`."""
    contract, n = policy.contract, policy.contract.years
    if start > n:
        yield 0, 0, 0, 0, 0
        return
    cover, discount = cover_of(policy, start, on.epsilon, at_issue), 1.0
    main, living, certain = cover.main, cover.living, cover.guaranteed
    for j, t in enumerate(range(start, n)):
        if j in (0, on.window):
            i = on.lower if j < on.window else on.interest
            rows = _discounted(contract, i, policy.basis["fractional"])
        premiums, costs, annuity, guaranteed, survival, deaths, refunds, v = rows[t]
        drawn = annuity[0] * living[j] + annuity[1] * living[j + 1]
        drawn += guaranteed[0] * certain[j] + guaranteed[1] * certain[j + 1]
        dying = discount * (main[j] - main[j + 1])
        yield (
            discount * (drawn + survival * main[j]),
            dying * deaths,
            dying * refunds,
            discount * (premiums[0] * main[j] + premiums[1] * main[j + 1]),
            discount * (costs[0] * living[j] + costs[1] * living[j + 1]),
        )
        discount *= v

    last, end = contract.by_year[n], contract.term
    maturing = (cover.at(end, main) if start < n else cover.end >= n) * (not policy.for_life)
    paid = last.survival * maturing
    paid += sum(amount * cover.at(end, living) for _, amount in last.annuity)
    paid += sum(amount * cover.at(end, certain) for _, amount in last.guaranteed)
    yield discount * paid, 0, 0, 0, 0


def claim_due(policy: Policy, start: int, at_issue: bool = False) -> tuple[float, float]:
    """On the anniversary on which the table ends the cover: the last year's claim and refund."""
    end, n = cover_end(policy, at_issue), policy.contract.years
    if 0 < end == start and (end < n or (end == n and policy.for_life)):
        return policy.contract.by_year[start - 1].mean_claim
    return 0, 0


def values(policy: Policy, start: int, on: Assumptions, at_issue: bool = False) -> Values:
    living, deaths, refunds, premiums, costs = map(
        sum, zip(*payments(policy, start, on, at_issue), strict=True)
    )
    claim, refund = claim_due(policy, start, at_issue)
    return Values(living + deaths + claim, refunds + refund, premiums, costs)


def first_premiums(
    policy: Policy, years: int, start: int, on: Assumptions, at_issue: bool = False
) -> float:
    """The value on the anniversary `start` of the premiums left in the first so many `years`."""
    if start >= years:
        return 0.0
    first = islice(payments(policy, start, on, at_issue), years - start)
    return sum(premiums for *_, premiums, _ in first)
