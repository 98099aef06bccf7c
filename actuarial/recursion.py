"""An independent check on the present values: the one-year recursion, state by state.

It shares only the contracts, their schedules and the death rates with the valuation. It walks back
from the end of each contract, a year at a time. Several lives are followed through their states
(who is alive, and whether a guarantee has been reached) and not as a sum of statuses.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .arrays import ABSENT, Bools, Floats, Ints
from .basis import Basis
from .contracts import Contracts
from .products import amounts

STREAMS = ("benefits", "refunds", "premiums", "first_premium", "costs")
"""Refunds and premiums are those of a yearly premium of 1."""
State = tuple[int, int, int]
STATES = [(0, 0, 1), (0, 1, 1), (0, 1, 0), (1, 0, 0), (1, 1, 0)]
"""Whether x is alive, whether y is, and whether a guarantee outlasts x."""


class Recursion(NamedTuple):
    """Values by [stream, anniversary, contract], and what is due in each year as the lives are."""

    at_issue: Floats
    now: Floats
    due: Floats
    """The annuity, the survival benefit, the premium of 1 and the cost."""


class _Year(NamedTuple):
    """One state's policy years, by [policy year, contract]."""

    outgo: Floats
    """By stream too, and valued at the year's start."""
    leads_to: dict[State, Floats]
    """The chance of being in a state a year later, discounted. It may be this state."""
    due: Floats


def recursion(contracts: Contracts, basis: Basis) -> Recursion:
    def solve(chosen: Bools, years: int, states: list[State]) -> Sequence[Floats]:
        c = contracts.take(chosen)
        steps = _one_year(c, basis, years, states)
        values = _walk_back(steps)
        at_issue = values[1, 0, 0]
        if len(states) > 1:
            at_issue = np.where(c.last_survivor | c.has_reversion, values[states[-1]], at_issue)
        due = {state: step.due for state, step in steps.items()}
        return at_issue, _as_they_are(c, values), _as_they_are(c, due)

    return Recursion(*_by_kind(contracts, solve))


def rise_at_reference_rate(
    contracts: Contracts, basis: Basis, weights: Floats, rate: float, window: int
) -> Floats:
    """V* less V, by [reserve, anniversary, contract]. `weights` are by [reserve, stream, contract].

    One year at the lower rate, followed by V, is V* with a window of one year. Doing that again
    makes the window a year longer.
    """

    def solve(chosen: Bools, years: int, states: list[State]) -> Sequence[Floats]:
        c, of_streams = contracts.take(chosen), weights[..., chosen]

        def weighted(streams: Floats) -> Floats:
            return np.asarray(np.einsum("rsc,stc->rtc", of_streams, streams))

        usual = _walk_back(_one_year(c, basis, years, states))
        values = start = {state: weighted(streams) for state, streams in usual.items()}
        lower = _one_year(c, replace(basis, interest=min(rate, basis.interest)), years, states)
        outgo = {state: weighted(step.outgo) for state, step in lower.items()}
        for _ in range(min(window, years)):
            later, values = values, {state: paid.copy() for state, paid in outgo.items()}
            for state, step in lower.items():
                for target, chance in step.leads_to.items():
                    values[state][:, :-1] += chance[:-1] * later[target][:, 1:]
        return [_as_they_are(c, values) - _as_they_are(c, start)]

    return _by_kind(contracts, solve)[0]


def _by_kind(
    contracts: Contracts, solve: Callable[[Bools, int, list[State]], Sequence[Floats]]
) -> Sequence[Floats]:
    """Most contracts have only one state, and so are solved apart from the others."""
    years = int(contracts.term.max()) + 2
    several = contracts.last_survivor | contracts.has_reversion | (contracts.guarantee_months > 0)
    if several.all() or not several.any():
        return solve(several | True, years, STATES if several.any() else [(1, 0, 0)])
    merged = []
    for simple, others in zip(
        solve(~several, years, [(1, 0, 0)]), solve(several, years, STATES), strict=True
    ):
        merged.append(grid := np.zeros((*simple.shape[:-1], len(contracts))))
        grid[..., ~several], grid[..., several] = simple, others
    return merged


def _walk_back(steps: dict[State, _Year]) -> dict[State, Floats]:
    """Each state's values, which take the place of its outgo."""
    values: dict[State, Floats] = {}
    refunds, costs = (any(step.outgo[k].any() for step in steps.values()) for k in (1, 4))
    later = slice(None) if refunds else slice(0, None if costs else 3, 2)  # paid after year 0
    for state, (outgo, leads_to, _) in steps.items():  # each leads only to itself and earlier ones
        streams = outgo[later]
        for target in (target for target in leads_to if target != state):
            streams[:, :-1] += leads_to[target][:-1] * values[target][later, 1:]
        for year in reversed(range(outgo.shape[1] - 1)):
            streams[:, year] += leads_to[state][year] * streams[:, year + 1]
        values[state] = outgo
    return values


def _as_they_are(c: Contracts, by_state: dict[State, Floats]) -> Floats:
    """Each contract's values in the state that its lives are in today."""
    if len(by_state) == 1:
        return by_state[1, 0, 0]
    apart = c.last_survivor | c.has_reversion
    x_alive, y_alive = c.alive[0] & (c.alive[1] | apart), c.alive[1] & apart
    reached = c.reached & ~(c.last_survivor & y_alive)
    today = [
        (x_alive == x) & (y_alive == y) & (x_alive | (reached == outlasting))
        for x, y, outlasting in by_state
    ]
    return np.select(today, list(by_state.values()))


def _one_year(c: Contracts, basis: Basis, years: int, states: list[State]) -> dict[State, _Year]:
    t, n, m, u, i = np.arange(years)[:, None], c.term, c.premium_term, c.deferral, basis.interest
    products, running = list(basis.products.values()), t < n

    # x is the first death of the lives insured. y is a second life that counts apart, if any does.
    apart = c.last_survivor | c.has_reversion
    stay = [
        1 - basis.rates(age, sex, c.issue_year, years, c.extra_mortality * (life == 0))
        if life == 0 or np.any(age != ABSENT)
        else np.ones(1)
        for life, (age, sex) in enumerate(zip(c.entry_age, c.sex, strict=True))
    ]
    last = np.where(c.entry_age == ABSENT, years, basis.horizon(c.entry_age, c.sex))
    x_ends, y_ends = np.where(apart, last[0], last.min(axis=0)), apart * last[1]
    x_stays = stay[0] * np.where(apart, 1, stay[1] * stay[2])

    death = amounts([p.death for p in products], c.product, 12 * t, 12 * n) * np.ones_like(stay[0])
    maturity = amounts([p.maturity for p in products], c.product, 12 * n, 12 * n)
    annuity = amounts([p.annuity for p in products], c.product, 12 * (t - u), 12 * (n - u))
    annuity = annuity * ((t >= u) & running) if annuity.any() else annuity
    listed = np.array([[dict(p.survival).get(k, 0.0) for p in products] for k in range(years)])
    survival = listed.take(c.product, axis=1) if listed.any() else np.zeros(len(c))
    share, is_annuity = np.array([(p.refund, bool(p.annuity)) for p in products])[c.product].T
    refund = share * np.minimum(t + 1, m) * ((t < u) | (is_annuity == 0)) if share.any() else share
    loads = basis.expenses
    cost = running * np.where(t < m, loads.gamma, loads.gamma_paid_up or 0) if loads else 0.0
    claim = (i / np.log1p(i) if basis.death_benefit == "immediate" and i else 1.0) / (1 + i)
    guaranteed, reversion = (t >= u) & (t < u + c.guarantee_months // 12), c.reversion.clip(min=0)

    def instalments(frequency: Ints, start: Floats, end: Floats) -> Floats:
        """A year's instalments of a yearly amount that is expected to go from `start` to `end`."""
        if frequency.max() == 1:
            return start
        if basis.fractional == "woolhouse":
            return start - (frequency - 1) / (2 * frequency) * (start - end / (1 + i))
        times = np.arange(frequency.max())[:, None] / frequency
        weights = (times < 1) / (1 + i) ** times / frequency
        return np.asarray(
            weights.sum(axis=0) * start + (weights * times).sum(axis=0) * (end - start)
        )

    def shares(x: Floats, y: Floats, outlasts: Floats) -> tuple[Floats, Floats, Floats]:
        """Of independent chances: that the cover runs, what costs are on, and the annuity paid."""
        if len(states) == 1:
            return x, x, x
        main = np.where(c.last_survivor, x + y - x * y, x)
        living = main + (1 - x) * y * reversion
        return main, living, np.where(guaranteed, outlasts + (1 - outlasts) * living, living)

    steps: dict[State, _Year] = {}
    k = np.where(m == 1, 1, c.frequency)
    for state in states:
        x, y = 1.0 * state[0] * (t < x_ends), 1.0 * state[1] * (t < y_ends)
        next_x, next_y = x * x_stays, y * stay[1]
        lasted = np.maximum(state[0] * x_ends, state[1] * c.last_survivor * y_ends)
        outlasts = 1.0 * np.maximum(state[2], (t >= u) & (lasted > u))
        (main, living, paid), ends = shares(x, y, outlasts), shares(next_x, next_y, outlasts)
        claims, premium = (
            running * (main - ends[0]) * claim,
            (t < m) * instalments(k, main, ends[0]),
        )
        # At the table's end the last year's claim is certain, and takes the maturity's place.
        certain = (t == lasted) & (lasted > 0) & ((lasted < n) | (lasted == n) & c.for_life)
        matures = (t == n) & (lasted >= n) & ~c.for_life
        outgo = np.zeros((len(STREAMS), years, len(c)))
        outgo[0] = claims * death + certain * np.roll(death, 1, axis=0) + matures * maturity
        if survival.any():
            outgo[0] += (running * main + matures) * survival
        if annuity.any():
            outgo[0] += annuity * instalments(c.frequency, paid, ends[2])
        if refund.any():
            outgo[1] = claims * refund + certain * np.roll(refund, 1, axis=0)
        outgo[2], outgo[3, 0] = premium, premium[0]
        if loads:
            outgo[4] = cost * instalments(k, living, ends[1])
        leads_to = {}
        for to_x, to_y, to_outlasting in steps:
            if to_x <= state[0] and to_y <= state[1]:
                chance = (next_x if to_x else 1 - next_x) * (next_y if to_y else 1 - next_y)
                chance = running * chance * (to_x or outlasts == to_outlasting)
                leads_to[to_x, to_y, to_outlasting] = chance / (1 + i)
        remains = (next_x if state[0] else 1) * (next_y if state[1] else 1 - next_y) * running
        if not state[0]:  # y, as the last survivor, may be the one to reach the guarantee
            remains = remains * (outlasts == state[2])
        due = np.array([annuity * paid, survival * main * running, (t < m) * main, cost * living])
        steps[state] = _Year(outgo, leads_to | {state: remains / (1 + i)}, due)
    return steps
