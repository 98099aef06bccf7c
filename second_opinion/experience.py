"""One policy's part in the mortality profit, and in the actual and expected deaths and lapses."""

from collections import defaultdict
from collections.abc import Iterator
from math import log

from .accounts import Items, claim_due
from .history import History, Point
from .policy import Life, lives_of, policies
from .projection import assumed_for
from .stay import Stay, instalments

NET = {"reserve": "net", "floor": "none", "running_costs": False, "reference_rate": None}


def _years(start: Point, end: Point) -> Iterator[tuple[int, float]]:
    """Each policy year between two points, with the part of it that lies between them."""
    first, last = start.policy.duration, end.policy.duration
    for t in range(start.policy.year, min(end.policy.year + 1, end.policy.contract.years)):
        yield t, min(last, t + 1) - max(first, t)


def _rates(lives: list[Life], t: int) -> list[float]:
    return [life.rates[t] if t < len(life.rates) else 1 for life in lives if life.alive]


def _count(history: History) -> float:
    return policies(history.row.terms) * (not history.row.terms["rider"])


def mortality_profit(history: History) -> Items:
    """On the net reserve and the bonus reserve. A policy that goes on after a death is left out."""
    config, start = history.run.config, history.start.policy
    stay = Stay(start, {**config, "booking": {**config["booking"], **NET}})
    ends_early = history.ending and history.exits and history.ending != "deaths"
    until = history.close
    if ends_early:
        until = history.at(min(max(history.exits[0].day, history.runs[0].day), history.runs[1].day))
    items: Items = defaultdict(float)
    items["expected_strain"] = stay.accrued(until.policy)["strain"]
    for t, length in _years(history.start, until):
        items["expected_deaths"] += _count(history) * length * sum(_rates(start.lives, t))
    items["deaths"] = _count(history) * sum(x.reason == "deaths" for x in history.exits)
    items["surrenders"] = _count(history) * (history.ending == "surrenders")
    if history.ending == "deaths":
        items["actual_strain"] = _strain(history, stay)
    elif not (history.new and (history.exits or history.issued_and_bereaved)):
        items["actual_strain"] = 0
    return items


def _strain(history: History, stay: Stay) -> float:
    policy, t = stay.policy, history.year_of_death
    year, v = stay.year(t), 1 / (1 + policy.basis["interest"])
    premiums_lost, annuity_lost = (
        instalments(k, v, policy.basis["fractional"])[1] / v
        for k in (policy.contract.premium_frequency, policy.contract.annuity_frequency)
    )
    guaranteed = stay.is_guaranteed(t)
    lost = year.funding * premiums_lost - year.annuity * annuity_lost * (not guaranteed)
    _, refund = policy.contract.by_year[t].mean_claim
    refunded = (stay.premium - policy.amount * stay.premiums.gross) * refund
    at_once = (stay.death_benefit(t) - refunded * policy.payer_alive) * stay.interest_on_a_claim()
    claim = stay.death_benefit(t) + at_once + stay.guaranteed_after(stay.on(t + 1), t)
    extra = 0 if history.paid is None else history.paid - claim_due(history, stay)
    return float(claim + lost + extra - stay.values(stay.on(t + 1))["chosen"])


def actual_and_expected(history: History, estimated: bool) -> Items:
    """By event, assumption and figure, as in `deaths.best_estimate.expected`, for one policy.

    The age, the policy year and the two weights are each multiplied by the exposure.
    """
    policy, (config, tables) = history.start.policy, history.run
    lives, lapses = {"reserving_basis": policy.lives}, {"reserving_basis": [0.0]}
    if estimated:
        assumed = assumed_for(config, policy.basis_name, history.row.terms["product"])
        lives["best_estimate"] = lives_of(history.row.terms, policy.issued, assumed, "", tables)
        lapses = {"best_estimate": assumed["lapse"]}
    if history.issued_and_bereaved:
        lives = {name: [x._replace(alive=True) for x in of] for name, of in lives.items()}

    items: Items = defaultdict(float)
    age = next((life for life in policy.lives if life.alive), policy.lives[0]).entry_age
    reasons = [listed.reason for listed in history.exits]

    def expose(study: str, t: int, length: float, rate: float) -> None:
        items[f"{study}.exposure"] += length
        items[f"{study}.expected"] -= length * log(1 - min(rate, 0.99))
        weights = {"age": age + t, "policy_year": t + 1, "policies": _count(history)}
        for name, weight in (weights | {"amount": policy.amount + policy.bonus}).items():
            items[f"{study}.{name}"] += length * weight

    for assumption, insured in lives.items():
        items[f"deaths.{assumption}.actual"] = reasons.count("deaths")
        for t, length in _years(history.start, history.end):
            for q in _rates(insured, t):
                expose(f"deaths.{assumption}", t, length, q)
    for assumption, rates in lapses.items():
        items[f"lapses.{assumption}.actual"] = reasons.count("surrenders")
        for t, length in _years(history.start, history.end):
            if policy.can_lapse(12 * t):
                expose(f"lapses.{assumption}", t, length, rates[min(t, len(rates) - 1)])
    return items
