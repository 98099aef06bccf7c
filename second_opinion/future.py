"""One policy in some future years, the slow way.

It is moved to each year, in each state that it can then be in, and valued from scratch as a run on
that day would value it: on the forward curve, at that day's prices, and with fresh shocks.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from math import prod
from typing import NamedTuple

from .amounts import Figure, amounts
from .best_estimate import Outset, best_estimate
from .policy import Life, Policy, Settings
from .projection import Spots, discounts
from .reinsurance import Cession, on_original_terms
from .stay import anniversary
from .timing import Period, last_year
from .totals import Total

PARTS = ("reserve_bonus", "floor_addition", "reserve_interest")


class State(NamedTuple):
    """`first` stands for all the lives if the cover ends at the first death."""

    first: bool
    second: bool
    guaranteed: bool
    """The lives insured are dead, and lived long enough to start a guarantee."""


def chances(policy: Policy, outset: Outset, years: int) -> Iterator[dict[State, float]]:
    """For each year from today on, the states in which the policy is in force, with their chances.

    `policy` is on the best estimate's tables.
    """
    first, second = policy.lives[:1], policy.lives[1:]
    if not policy.either_life:
        first, second = policy.lives, []
    alive = all(life.alive for life in first)
    if not policy.last_survivor and not policy.reversion and alive:
        second = []  # a spouse with no share does not keep it in force
    contract, rates = policy.contract, outset.assumed["lapse"]
    guaranteed_until = contract.end_of_guarantee

    def covered(state: State) -> bool:
        return state.first or (policy.last_survivor and state.second)

    def surviving(lives: list[Life], t: int) -> float:
        return float(prod(1 - x.rates[t] if t < len(x.rates) else 0 for x in lives) ** (1 / 12))

    today = State(alive, any(life.alive for life in second), False)
    left_behind = not covered(today) and contract.guarantee > 0 and policy.dead_reached
    states = {today._replace(guaranteed=left_behind): 1.0}
    for j, k in enumerate(range(outset.month, outset.month + 12 * years + 1)):
        paying_guarantee = k <= guaranteed_until
        states = {
            state: chance
            for state, chance in states.items()
            if chance and k <= contract.term
            if state.first or state.second or (state.guaranteed and paying_guarantee)
        }
        if j % 12 == 0:
            yield states
        lapse = rates[min(k // 12, len(rates) - 1)]
        lapse *= policy.can_lapse(k + 1)
        x, y = surviving(first, k // 12), surviving(second, k // 12)
        following: dict[State, float] = defaultdict(float)
        for state, chance in states.items():
            for (x_lives, p), (y_lives, q) in product(
                _fates(state.first, x), _fates(state.second, y)
            ):
                after = State(x_lives, y_lives, state.guaranteed)
                if covered(state) and not covered(after):
                    started = contract.guarantee > 0 and k >= contract.deferral
                    after = after._replace(guaranteed=started)
                following[after] += chance * p * q * (1 - lapse) ** (1 / 12)
        states = following


def _fates(alive: bool, surviving: float) -> list[tuple[bool, float]]:
    return [(True, surviving), (False, 1 - surviving)] if alive else [(False, 1.0)]


def in_state(policy: Policy, state: State, years: int, bonus: float) -> Policy:
    """The policy so many years on. If it has outlived its table, it stays at the table's end."""
    lives = policy.lives
    if not state.first:
        lives = [x._replace(alive=k == 1 and state.second) for k, x in enumerate(lives)]
    elif policy.last_survivor or policy.reversion:
        lives = [lives[0], lives[1]._replace(alive=state.second)]
    # A short last year that lies ahead counts by its months, and no more than all of it can pass.
    length = max(last_year(None, policy.contract.term), policy.duration % 1)
    later = replace(
        policy,
        lives=lives,
        bonus=bonus,
        last_year=length if years else policy.last_year,
        time={k: _later(period, k * years) for k, period in policy.time.items()},
        seen_in=policy.contract.deferral if state.guaranteed else -1,
        priced=policy.priced and in_state(policy.priced, state, years, bonus),
    )
    return _at(later, later.last_anniversary) if later.year >= later.last_anniversary else later


def _later(period: Period, periods: int) -> Period:
    return Period(period.elapsed + periods, period.payments_made + periods, period.ahead)


def _at(policy: Policy, t: int) -> Policy:
    priced = policy.priced and _at(policy.priced, t)
    return replace(policy, time=anniversary(policy, t), priced=priced)


def forward(curve: Spots, years: int) -> Spots:
    """The spot rates that today's curve implies for a later day."""
    later = [(m, (1 + spot) ** -m) for m, spot in zip(*curve, strict=True) if m > years]
    by_month = discounts(curve, 0, 0)
    points = later or [(years + 1, by_month[12 * years + 12])]
    spots = ((by_month[12 * years] / d) ** (1 / (m - years)) - 1 for m, d in points)
    return tuple(m - years for m, _ in points), tuple(spots)


def forecast(
    policy: Policy, expected: Policy, today: Outset, config: Settings, ceded: Sequence[Cession]
) -> Iterator[Total]:
    """Its share of the `forecast` and of the losses, in the years and shocks that it is dealt."""
    years, shocks = config["future"]
    assumed, booking = today.assumed, config["booking"]
    parts = [*PARTS, *["reserve_expense"] * booking["running_costs"]]
    for year, states in enumerate(chances(expected, today, max(years))):
        if year not in years:
            continue
        month = today.month + 12 * year
        bonuses = len([k for k in range(today.month, month) if k % 12 == 0 and k > 0])
        bonus = (policy.amount + policy.bonus) * (1 + assumed["bonus_rate"]) ** bonuses
        prices = {"per_policy": assumed["per_policy"] * (1 + assumed["inflation"]) ** year}
        outset = today._replace(month=month, assumed={**assumed, **prices})
        then = {
            **config,
            "curves": {assumed["curve"]: forward(config["curves"][assumed["curve"]], year)},
            "scenarios": shocks,
        }
        for state, chance in states.items():
            valued, projected = (
                in_state(p, state, year, bonus - policy.amount) for p in (policy, expected)
            )
            held = amounts(valued, then)
            cash = held.get("surrender_value", Figure(None))
            estimate = best_estimate(valued, projected, outset, then, cash, ceded)
            booked, slack = held["reserve_booked"].value or 0, 2 * held["reserve_booked"].allowed
            value = estimate.figures["best_estimate"]
            figures = {
                "policies": Figure(today.policies),
                **{name: Figure(held[name].value, slack) for name in parts},
                "reserve_chosen": Figure(booked - sum(held[n].value or 0 for n in parts), slack),
                "reserve_ceded": Figure(on_original_terms(ceded) * booked, slack),
                "best_estimate": value,
                "best_estimate_ceded": Figure(sum(estimate.ceded.values()), 2 * value.allowed),
            }
            for name, (amount, allowed) in figures.items():
                yield "forecast", name, year, Figure(chance * (amount or 0), allowed)
            yield from _losses(estimate.totals, year, chance)


def _losses(totals: list[Total], year: int, chance: float) -> Iterator[Total]:
    changes = {(column, name): x for table, column, name, x in totals if table == "scenarios"}
    for name in (name for column, name in changes if column == "change"):
        gross, ceded = changes["change", name], changes.get(("change_ceded", name), Figure(0))
        loss = chance * ((gross.value or 0) - (ceded.value or 0))
        for column, amount in (("change", loss), ("adverse_change", max(loss, 0))):
            yield "future_losses", f"{column} of {name}", year, Figure(amount, 2 * gross.allowed)
