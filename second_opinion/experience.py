"""One policy's part in the mortality profit, and in the actual and expected deaths and lapses."""

from collections import defaultdict
from collections.abc import Iterator
from math import ceil, floor, log
from operator import mul
from statistics import fmean

from .accounts import Items, claim_due
from .contract import Payments
from .history import History, Point
from .payments import Cover
from .policy import Life, lives_of, policies
from .projection import assumed_for
from .stay import Stay

NET = {"reserve": "net", "floor": "none", "running_costs": False, "reference_rate": None}


def _months(start: Point, end: Point) -> Iterator[tuple[int, float]]:
    """Each policy month between two points, with the years of it that lie between them."""
    first, last = (
        min(12 * at.year + at.fraction * at.contract.by_year[at.year].months, at.contract.term)
        for at in (start.policy, end.policy)
    )
    for month in range(floor(first), ceil(last)):
        yield month, (min(last, month + 1) - max(first, month)) / 12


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
    for month, length in _months(history.start, until):
        items["expected_deaths"] += _count(history) * length * sum(_rates(start.lives, month // 12))
    items["deaths"] = _count(history) * sum(x.reason == "deaths" for x in history.exits)
    items["surrenders"] = _count(history) * (history.ending == "surrenders")
    if history.ending == "deaths":
        items["actual_strain"] = _strain(history, stay)
    elif not (history.new and (history.exits or history.issued_and_bereaved)):
        items["actual_strain"] = 0
    return items


def _strain(history: History, stay: Stay) -> float:
    policy, month, t = stay.policy, history.month_of_death, history.year_of_death

    def cut_off(due: Payments) -> float:
        """What the year's deaths lose of some payments on average, at the year's end."""
        return float(stay.worth(due)[1] / stay.length(t) * stay.growth ** stay.length(t))

    year = stay.year(t, cut_off)
    lost = year.funding - year.annuity
    if stay.is_guaranteed(month):
        living = Cover(policy, t, 0, at_issue=False).living[0]
        lost = year.funding - stay.insured * living * cut_off(policy.contract.by_year[t].annuity)
    at_once = fmean(map(mul, stay.claims(t, stay.in_the_reserve), stay.interest_on_claims(t)))
    claim = stay.death_benefit(month) + at_once + stay.guaranteed_after(stay.on(t + 1), month)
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
        for month, length in _months(history.start, history.end):
            for q in _rates(insured, month // 12):
                expose(f"deaths.{assumption}", month // 12, length, q)
    for assumption, rates in lapses.items():
        items[f"lapses.{assumption}.actual"] = reasons.count("surrenders")
        for month, length in _months(history.start, history.end):
            if policy.can_lapse(month):
                t = month // 12
                expose(f"lapses.{assumption}", t, length, rates[min(t, len(rates) - 1)])
    return items
