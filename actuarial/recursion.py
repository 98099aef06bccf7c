"""An independent check on the present values: the one-year recursion, state by state.

It shares only the contracts, their schedules and the death rates with the valuation. It walks back
from the end of each contract, a year at a time. Several lives are followed through their states
(who is alive, and whether a guarantee has been reached) and not as a sum of statuses.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .arrays import ABSENT, Floats, Ints
from .basis import Basis
from .contracts import Contracts
from .products import amounts
from .recursion_calendar import MONTHS, Calendar

STREAMS = ("benefits", "refunds", "premiums", "first_premium", "costs")
"""Refunds and premiums are those of a first yearly premium of 1."""
State = tuple[int, int, int]
STATES = [(0, 0, 1), (0, 1, 1), (0, 1, 0), (1, 0, 0), (1, 1, 0)]
"""Whether x is alive, whether y is, and whether a guarantee outlasts x."""


class Shares(NamedTuple):
    """By [policy year, contract], how much of a payment is made."""

    main: Floats
    """Of a premium or a survival benefit: whether the cover runs."""
    living: Floats
    """Of the annuity and the costs, which go on for a spouse."""
    guaranteed: Floats
    dying: Floats
    """The chance of a claim, if the year were a full one."""


class Recursion(NamedTuple):
    """Values by [stream, anniversary, contract]. `now` and `shares` have the lives as they are."""

    at_issue: Floats
    now: Floats
    shares: Shares
    calendar: Calendar


class _Year(NamedTuple):
    """One state's policy years, by [policy year, contract]."""

    outgo: Floats
    """By stream too, and valued at the year's start. The last has what is due at its end too."""
    leads_to: dict[State, Floats]
    """The chance of being in a state a year later, discounted. It may be this state."""
    shares: Shares


def recursion(c: Contracts, basis: Basis) -> Recursion:
    calendar = Calendar.of(c, basis)
    steps = _one_year(c, basis, calendar)
    values = _walk_back(steps)
    at_issue = values[1, 0, 0]
    if len(steps) > 1:
        at_issue = np.where(c.last_survivor | c.has_reversion, values[1, 1, 0], at_issue)
    shares = (
        _as_they_are(c, dict(zip(steps, by_state, strict=True)))
        for by_state in zip(*(step.shares for step in steps.values()), strict=True)
    )
    return Recursion(at_issue, _as_they_are(c, values), Shares(*shares), calendar)


def rise_at_reference_rate(
    c: Contracts, basis: Basis, weights: Floats, rate: float, window: int
) -> Floats:
    """V* less V, by [reserve, anniversary, contract]. `weights` are by [reserve, stream, contract].

    One year at the lower rate, followed by V, is V* with a window of one year. Doing that again
    makes the window a year longer.
    """

    def weighted(streams: Floats) -> Floats:
        return np.asarray(np.einsum("rsc,stc->rtc", weights, streams))

    calendar = Calendar.of(c, basis)
    usual = _walk_back(_one_year(c, basis, calendar))
    values = start = {state: weighted(streams) for state, streams in usual.items()}
    lower = _one_year(c, replace(basis, interest=min(rate, basis.interest)), calendar)
    outgo = {state: weighted(step.outgo) for state, step in lower.items()}
    for _ in range(min(window, c.term.max())):
        later, values = values, {state: paid.copy() for state, paid in outgo.items()}
        for state, step in lower.items():
            for target, chance in step.leads_to.items():
                values[state][:, :-1] += chance[:-1] * later[target][:, 1:]
    return _as_they_are(c, values) - _as_they_are(c, start)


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


class _Worth(NamedTuple):
    """A year's instalments are worth so much times their share at its start, and at its end."""

    start: Floats
    end: Floats | None

    @classmethod
    def of(cls, entries: Floats, k: Ints, basis: Basis, calendar: Calendar) -> "_Worth | None":
        if not entries.any():
            return None
        s = MONTHS / 12
        early, late = (1, basis.v) if basis.fractional == "woolhouse" else (basis.v**s, basis.v**s)
        within = calendar.is_monthly or k.max() > 1
        return cls(
            calendar.total(entries, k, (1 - s) * early),
            calendar.total(entries, k, s * late) if within else None,
        )

    def at(self, start: Floats, end: Floats) -> Floats:
        return self.start * start if self.end is None else self.start * start + self.end * end


def _claim_worth(c: Contracts, basis: Basis, t: Ints, is_monthly: bool) -> Floats | float:
    """At the start of its year, the value of 1 that is paid for a death in each month."""
    if basis.death_benefit == "immediate":
        force = np.log1p(basis.interest) / 12
        return np.asarray(np.exp(-force * MONTHS) * (-np.expm1(-force) / force if force else 1))
    return basis.v ** (np.clip(c.term_months - 12 * t, 0, 12) / 12 if is_monthly else 1)


def _one_year(c: Contracts, basis: Basis, calendar: Calendar) -> dict[State, _Year]:
    n, each, states = c.term, np.arange(len(c)), [(1, 0, 0)]
    if (c.last_survivor | c.has_reversion | (c.guarantee_months > 0)).any():
        states = STATES
    years = int(n.max()) + 2
    t = np.arange(years)[:, None]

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

    premium, cost, annuity, guaranteed = (
        _Worth.of(entries, k, basis, calendar)
        for entries, k in (
            (calendar.premium, c.premium_frequency),
            (calendar.cost, c.premium_frequency),
            (calendar.annuity, c.annuity_frequency),
            (calendar.guaranteed, c.annuity_frequency),
        )
    )
    worth = _claim_worth(c, basis, t, calendar.is_monthly)
    claims = {
        stream: (calendar.total(entries, 12, worth), entries)
        for stream, entries in enumerate((calendar.death, calendar.refund))
        if entries.any()
    }

    # What is due when the term ends, and how long the last year is.
    survival, last_annuity, last_guaranteed = (
        np.broadcast_to(entries[0], (years, len(c)))[n, each]
        for entries in (calendar.survival, calendar.annuity, calendar.guaranteed)
    )
    maturities, months = [p.maturity for p in basis.products.values()], c.term_months
    maturity = ~c.for_life * (
        amounts(maturities, c.product, months, months, c.benefit_rate) + survival
    )
    length, running, onward = months / 12 - (n - 1), t < n, (t < n - 1) * basis.v
    reversion, opens = c.reversion.clip(min=0), c.deferral_months // 12
    # The part of a year in which a death comes too soon for the guarantee.
    too_soon = (t == opens) * (c.deferral_months % 12 / 12) if calendar.is_monthly else 0.0

    def covered(x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Of independent chances: that the cover runs, and that with the spouse's share."""
        if len(states) == 1:
            return x, x
        main = np.where(c.last_survivor, x + y - x * y, x)
        return main, main + (1 - x) * y * reversion

    def in_table(alive: int, ends: Ints) -> Floats:
        """A life can reach the end of a short term in the last year of its table."""
        return np.asarray(1.0 * alive * (t < ends + (12 * ends > months) * (ends == n)))

    steps: dict[State, _Year] = {}
    for state in states:
        x, y = (
            in_table(state[0], x_ends),
            in_table(state[1], y_ends) if apart.any() else np.zeros(1),
        )
        next_x, next_y = x * x_stays, y * stay[1]
        lasted = np.maximum(state[0] * x_ends, state[1] * c.last_survivor * y_ends)
        (main, living), (main_end, living_end) = covered(x, y), covered(next_x, next_y)
        dying, outgo = main - main_end, np.zeros((len(STREAMS), years, len(c)))
        drawn = certain = certain_end = main
        outlasts: Floats | float = 0.0
        if len(states) > 1:
            may_reach = (t >= opens) & (lasted > opens)
            outlasts = np.maximum(state[2], may_reach * (1 - too_soon))
            reached = np.maximum(state[2], may_reach * (1 - too_soon * dying))
            certain, certain_end = (reached + (1 - reached) * z * reversion for z in (y, next_y))
            drawn = np.where(may_reach, 1, certain)

        # At the table's end the last year's claim is certain, and takes the maturity's place.
        ended = np.flatnonzero((lasted > 0) & ((lasted < n) | (lasted == n) & c.for_life))
        for stream, (value, entries) in claims.items():
            np.multiply(dying, value, outgo[stream])
            outgo[stream, lasted[ended], ended] += entries[:, lasted[ended] - 1, ended].mean(axis=0)
        for stream, instalments, start, end in (
            (0, annuity, living, living_end),
            (0, guaranteed, certain, certain_end),
            (2, premium, main, main_end),
            (4, cost, living, living_end),
        ):
            if instalments:
                outgo[stream] += instalments.at(start, end)
        outgo[3, 0] = outgo[2, 0]
        if calendar.survival.any():
            outgo[0] += running * main * calendar.survival[0]
        outgo[0, n, each] += (lasted >= n) * maturity
        for amount, start, end in (
            (maturity, main, main_end),
            (last_annuity / c.annuity_frequency, living, living_end),
            (last_guaranteed / c.annuity_frequency, certain, certain_end),
        ):
            share = (1 - length) * start[n - 1, each] + length * end[n - 1, each]
            outgo[0, n - 1, each] += amount * share * basis.v**length

        leads_to = {}
        for to_x, to_y, to_outlasting in [*steps, state]:
            if to_x <= state[0] and to_y <= state[1]:
                chance = onward * (next_x if to_x else 1 - next_x)
                if len(states) > 1:
                    chance *= next_y if to_y else 1 - next_y
                    chance *= 1 if to_x else outlasts if to_outlasting else 1 - outlasts
                leads_to[to_x, to_y, to_outlasting] = chance
        steps[state] = _Year(outgo, leads_to, Shares(main, living, drawn, dying))
    return steps
