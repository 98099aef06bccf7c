"""What a policy is expected to pay in each policy year, seen from one anniversary."""

from math import log1p, prod
from typing import NamedTuple

from .policy import Policy


class Assumptions(NamedTuple):
    """`epsilon` multiplies the force of mortality by 1 + ε. A `lower` rate holds for the first
    `window` years from the anniversary that the payments are seen from.
    """

    interest: float
    epsilon: float = 0.0
    lower: float = 0.0
    window: int = 0


class Year(NamedTuple):
    """One policy year's payments. `refunds` and `premiums` are for a yearly premium of 1."""

    to_the_living: float = 0
    on_death: float = 0
    refunds: float = 0
    premiums: float = 0
    costs: float = 0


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
    """The chances on each anniversary from `start`, with the lives as they are or `at_issue`."""

    def __init__(self, policy: Policy, start: int, epsilon: float, at_issue: bool) -> None:
        self.policy = policy
        survival: list[list[float]] = []
        for life in policy.lives:
            alive = [float((life.alive or at_issue) and start < len(life.rates))]
            for q in life.rates[start : policy.term]:
                alive.append(alive[-1] * (1 - q) ** (1 + epsilon))
            survival.append(alive + [0.0] * (policy.term - start + 1 - len(alive)))
        # `main` is the chance that the lives insured are covered.
        self.main: list[float]
        self.spouse, self.end = [0.0] * len(survival[0]), cover_end(policy, at_issue)
        if policy.last_survivor:
            self.main = [x + y - x * y for x, y in zip(*survival, strict=True)]
        elif policy.reversion is not None:
            self.main, self.spouse = survival[0], [policy.reversion * y for y in survival[1]]
        else:
            self.main = list(map(prod, zip(*survival, strict=True)))
        u = policy.deferral
        self.reached: float = (
            self.main[u - start] if start < u else self.end > u if self.end else policy.dead_reached
        )

    def living(self, j: int) -> float:
        """The expected share of the sum insured that is in force j years on."""
        return self.main[j] + (1 - self.main[j]) * self.spouse[j]

    def drawn(self, j: int, t: int) -> float:
        """The same for the annuity of policy year t, which may be guaranteed."""
        if t < self.policy.deferral + self.policy.guarantee:
            return self.reached + (1 - self.reached) * self.spouse[j]
        return self.living(j)


def instalments(k: int, v: float, method: str) -> tuple[float, float]:
    """A year's payments in k parts are worth so much of the yearly amount at its start and end."""
    if method == "woolhouse":
        return 1 - (k - 1) / (2 * k), (k - 1) / (2 * k) * v
    times = [j / k for j in range(k)]
    return sum((1 - s) * v**s for s in times) / k, sum(s * v**s for s in times) / k


def running_cost(policy: Policy, t: int) -> float:
    loads = policy.basis["expenses"] or {}
    return loads.get("gamma" if t < policy.premium_term else "gamma_paid_up") or 0


def payments(policy: Policy, start: int, on: Assumptions, at_issue: bool = False) -> list[Year]:
    """From the policy year `start` to the end of the term, discounted to `start`."""
    n, product, basis = policy.term, policy.product, policy.basis
    if start > n:
        return [Year()]
    cover, discount = Cover(policy, start, on.epsilon, at_issue), 1.0
    years, main = [], cover.main
    costs = running_cost(policy, n), running_cost(policy, -1)  # after the premiums, and with them
    for j, t in enumerate(range(start, n)):
        if j in (0, on.window):
            i = on.lower if j < on.window else on.interest
            v = 1 / (1 + i)
            claim = v * (i / log1p(i) if basis["death_benefit"] == "immediate" and i else 1)
            annuity_start, annuity_end = instalments(policy.frequency, v, basis["fractional"])
            early, late = instalments(policy.premium_frequency, v, basis["fractional"])
        death, refund, annuity, survival = policy.benefits[t]
        covered, still = discount * main[j], discount * main[j + 1]
        dying, cost = (covered - still) * claim, costs[t < policy.premium_term]
        if annuity:
            annuity *= discount * (
                annuity_start * cover.drawn(j, t) + annuity_end * cover.drawn(j + 1, t)
            )
        if cost:
            cost *= discount * (early * cover.living(j) + late * cover.living(j + 1))
        paying = (t < policy.premium_term) * (early * covered + late * still)
        years.append(
            Year(annuity + survival * covered, dying * death, dying * refund, paying, cost)
        )
        discount *= v
    maturing = (main[-1] if start < n else cover.end >= n) * (not policy.for_life)
    at_the_end = product.amount("maturity", n, n) + product.survival(n)
    years.append(Year(discount * maturing * at_the_end))
    return years


def claim_due(policy: Policy, start: int, at_issue: bool = False) -> tuple[float, float]:
    """On the anniversary on which the table ends the cover: the last year's claim and refund."""
    end = cover_end(policy, at_issue)
    if 0 < end == start and (end < policy.term or (end == policy.term and policy.for_life)):
        return policy.benefits[start - 1][:2]
    return 0, 0


def values(policy: Policy, start: int, on: Assumptions, at_issue: bool = False) -> Values:
    living, deaths, refunds, premiums, costs = map(
        sum, zip(*payments(policy, start, on, at_issue), strict=True)
    )
    claim, refund = claim_due(policy, start, at_issue)
    return Values(living + deaths + claim, refunds + refund, premiums, costs)
