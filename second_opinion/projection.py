"""One policy's best estimate, month by month."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from math import exp, log1p, prod
from operator import mul
from typing import Any

from .months import Due
from .mortality import scaled
from .payments import cover_end
from .policy import Life, Policy, Settings

CLAIM_TIMES = {"start_of_month": 0, "mid_month": 0.5, "end_of_month": 1}
Spots = tuple[tuple[float, ...], tuple[float, ...]]
"""Maturities, and their spot rates."""
COUNTS = ("policies", "deaths", "lapses", "maturities")
FLOWS = (
    *COUNTS,
    "premiums",
    "survival_benefits",
    "death_benefits",
    "surrenders",
    "expenses",
    "commissions",
)
AT_RISK = ("risk_premiums", "recoveries")
"""The flows if the whole sum at risk were ceded, at a premium of the basis's death rates."""


def assumed_for(config: Settings, basis: str, product: str) -> dict[str, Any]:
    """A product's assumptions come before its basis's, and those before the general ones."""
    general = config["best_estimate"]
    assumed: dict[str, Any] = {
        "curve": min(config["curves"]),
        "table": config["bases"][basis]["table"],
    }
    assumed |= {"mortality_factor": 1, "lapse": [0], "commission": [0], "claims": "end_of_month"}
    assumed |= dict.fromkeys(["per_policy", "premium", "inflation", "bonus_rate"], 0)
    for section in (general, general["bases"].get(basis, {}), general["products"].get(product, {})):
        given = {**section, **(section.get("expenses") or {})}
        assumed |= {key: given[key] for key in assumed if given.get(key) is not None}
    return assumed


@cache
def discounts(curve: Spots, shift: float, lag: float) -> list[float]:
    """For each month of 200 years, `lag` months into it."""
    points = [(0.0, 0.0), *((m, -m * log1p(spot + shift)) for m, spot in zip(*curve, strict=True))]
    factors, k = [], 1
    for time in ((j + lag) / 12 for j in range(12 * 201 + 1)):
        while k < len(points) - 1 and points[k][0] < time:
            k += 1
        (earlier, low), (later, high) = points[k - 1], points[k]
        factors.append(exp(low + (high - low) * (time - earlier) / (later - earlier)))
    return factors


def months(
    policy: Policy,
    count: float,
    schedule: list[Due],
    assumed: Mapping[str, Any],
    scenario: Mapping[str, Any],
    reserving: list[Life],
    at_risk: list[float],
) -> Iterator[tuple[float, ...]]:
    """The expected `FLOWS` and `AT_RISK` of each month. `policy` is on the best estimate's tables.

    `reserving` are its lives on the basis's tables, and `at_risk` its sums at risk by policy year.
    """
    survivor, spouse, costs = (
        policy.last_survivor,
        policy.reversion or 0,
        scenario.get("expenses", 1),
    )
    maintenance = costs * count * assumed["per_policy"] / 12
    inflation = (1 + assumed["inflation"] + scenario.get("inflation", 0)) ** (1 / 12)
    # x is the first death of the lives insured, and y a second life that counts apart.
    xs, ys = (policy.lives[:1], policy.lives[1:]) if policy.either_life else (policy.lives, [])
    x, y = float(all(life.alive for life in xs)), float(bool(ys) and ys[0].alive)
    x_end, y_end = (min((len(life.rates) for life in lives), default=0) for lives in (xs, ys))
    y_counts = survivor or spouse > 0 or not x
    end = cover_end(policy, at_issue=False)
    reached = float(12 * end > policy.contract.deferral if end else policy.dead_reached)
    kept, before, year = 1.0, count, -1

    def staying(lives: list[Life], t: int, extra: float) -> float:
        stay = 1.0
        for life in lives:
            q = scaled(life.rates[t], scenario.get("mortality", 1)) if t < len(life.rates) else 1
            stay *= 1 - min(1, q + extra)
        return float(stay ** (1 / 12))

    for j, due in enumerate(schedule):
        t, cash = due.year, due.surrender
        if t != year or j == 12:
            year, extra = t, scenario.get("extra_deaths", 0) * (j < 12)
            x_stays, y_stays = staying(xs, t, extra), staying(ys, t, extra)
            rate = assumed["lapse"][min(t, len(assumed["lapse"]) - 1)]
            rate = max(rate * scenario.get("lapse", 1), rate - scenario.get("max_lapse_fall", 1))
            lapse = 1 - (1 - min(rate, 1)) ** (1 / 12)
        next_x, next_y = x * x_stays, y * y_stays
        # A life that is found at the very end of its table neither pays nor is paid, and dies.
        paid_x, paid_y = x * (t < x_end), y * (t < y_end)
        main, paying, left = x, paid_x, next_x
        if survivor:
            main, paying, left = (
                x + y - x * y,
                paid_x + paid_y - paid_x * paid_y,
                next_x + next_y - next_x * next_y,
            )
        if due.first_payment and (j > 0 or main):
            reached = paying
        present, remaining = (reached, reached) if due.guaranteed else (main, left)
        drawn, certain = paying, reached
        if y and y_counts and not survivor:
            present += (1 - present) * y
            drawn += (1 - drawn) * paid_y * spouse
            certain += (1 - certain) * paid_y * spouse
            remaining += (1 - remaining) * next_y
        annuity = drawn * due.annuity + certain * due.certain
        if due.term_ends and not policy.for_life:
            yield before, 0, 0, before, 0, kept * (main * due.survival + annuity), 0, 0, 0, 0, 0, 0
            return
        risk_premium = recovered = 0.0
        if t < len(at_risk):
            q = [life.rates[t] if t < len(life.rates) else 1 for life in reserving]
            # The chance that the cover ends by death within a year, in whichever state it is.
            ending = paid_x * (1 - prod(1 - rate for rate in q[: len(xs)]))
            if survivor:
                ending = paid_x * (1 - paid_y) * q[0] + (1 - paid_x) * paid_y * q[1]
                ending += paid_x * paid_y * q[0] * q[1]
            risk_premium, recovered = ending * at_risk[t] / 12, (paying - left) * at_risk[t]
        lapsing = kept * lapse * due.can_lapse
        surrendered = (
            next_x * (next_y * cash[0] + (1 - next_y) * cash[1])
            + (1 - next_x) * next_y * y_counts * cash[2]
        )
        yield (
            before,
            kept * count * (present - remaining),
            lapsing * count * remaining,
            before - kept * count * present,
            kept * paying * due.premium,
            kept * (annuity + paying * due.survival),
            kept * (main - left) * due.death,
            lapsing * surrendered,
            kept * (present * maintenance + costs * assumed["premium"] * paying * due.premium),
            kept * paying * due.commission * scenario.get("commission", 1),
            kept * risk_premium,
            kept * recovered,
        )
        x, y, kept, maintenance = next_x, next_y, kept - lapsing, maintenance * inflation
        before = kept * count * remaining


def present_values(
    flows: Mapping[str, Sequence[float]], curve: Spots, shift: float, claims: str
) -> dict[str, float]:
    start, claim = (discounts(curve, shift, lag) for lag in (0, CLAIM_TIMES[claims]))

    def value(name: str, factors: list[float]) -> float:
        return float(sum(map(mul, flows[name], factors)))

    outgo = {
        "pv_benefits": value("survival_benefits", start) + value("death_benefits", claim),
        "pv_surrenders": value("surrenders", claim),
        "pv_expenses": value("expenses", start),
        "pv_commissions": value("commissions", start),
    }
    premiums = value("premiums", start)
    return outgo | {"pv_premiums": premiums, "best_estimate": sum(outgo.values()) - premiums}
