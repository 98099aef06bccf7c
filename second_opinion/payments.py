"""What a policy is expected to pay in each policy year, seen from one anniversary."""

from math import log1p, prod
from typing import NamedTuple

from .policy import Policy


class Payments(NamedTuple):
    """By policy year from that anniversary on, discounted to it. `premiums` are of 1 a year."""

    benefits: list[float]
    late_claims: list[float]
    """Death benefits that are paid at the end of the year. All other benefits are in `benefits`."""
    premiums: list[float]
    costs: list[float]


class Values(NamedTuple):
    benefits: float
    premiums: float
    costs: float


class Assumptions(NamedTuple):
    """`epsilon` multiplies the force of mortality by 1 + ε."""

    interest: float
    epsilon: float = 0.0


def in_force(policy: Policy, start: int, at_issue: bool, epsilon: float) -> list[float]:
    """The chance that cover lasts to each anniversary from `start` to the end of the term."""
    years, survival = policy.term - start + 1, []
    for life in policy.lives:
        alive = [float((life.alive or at_issue) and start < len(life.rates))]
        for q in life.rates[start : policy.term]:
            alive.append(alive[-1] * (1 - q) ** (1 + epsilon))
        survival.append(alive + [0.0] * (years - len(alive)))
    if policy.last_survivor:
        return [x + y - x * y for x, y in zip(*survival, strict=True)]
    return list(map(prod, zip(*survival, strict=True)))


def instalments(k: int, v: float, method: str) -> tuple[float, float]:
    """The value of 1 paid over a year in k parts, and what a death in the year takes off it."""
    if method == "woolhouse":
        return 1 - (k - 1) / (2 * k) * (1 - v), (k - 1) / (2 * k) * v
    times = [j / k for j in range(k)]
    return sum(v**s for s in times) / k, sum(s * v**s for s in times) / k


def payments(policy: Policy, start: int, on: Assumptions, at_issue: bool = False) -> Payments:
    """With the lives as they are today, or `at_issue` with all of them alive."""
    product, basis, n = policy.product, policy.basis, policy.term
    if start >= n:
        return Payments([product.maturity * (start == n)], [0.0], [0.0], [0.0])
    lasting = in_force(policy, start, at_issue, on.epsilon)
    if not lasting[0]:  # the table has just ended, and the claim with which it ends is due
        return Payments([product.death], [0.0], [0.0], [0.0])

    i, v, loads = on.interest, 1 / (1 + on.interest), basis["expenses"] or {}
    at_once = basis["death_benefit"] == "immediate"
    claim = product.death * v * (i / log1p(i) if at_once and i else 1)
    annuity, annuity_lost = instalments(policy.frequency, v, basis["fractional"])
    premium, premium_lost = instalments(policy.premium_frequency, v, basis["fractional"])
    gamma, gamma_paid_up = loads.get("gamma") or 0, loads.get("gamma_paid_up") or 0

    found = Payments([], [], [], [])
    for j, t in enumerate(range(start, n)):
        covered, ending = v**j * lasting[j], v**j * (lasting[j] - lasting[j + 1])
        drawn = product.annuity * (covered * annuity - ending * annuity_lost)
        due, paying = covered * premium - ending * premium_lost, t < policy.premium_term
        found.benefits.append(drawn * (t >= policy.deferral) + ending * claim * at_once)
        found.late_claims.append(ending * claim * (not at_once))
        found.premiums.append(due * paying)
        found.costs.append(due * (gamma if paying else gamma_paid_up))
    found.benefits.append(product.maturity * v ** (n - start) * lasting[-1])
    for stream in found[1:]:
        stream.append(0.0)
    return found


def values(policy: Policy, start: int, on: Assumptions, at_issue: bool = False) -> Values:
    benefits, late_claims, premiums, costs = map(sum, payments(policy, start, on, at_issue))
    return Values(benefits + late_claims, premiums, costs)
