"""What one policy's contract makes due in each future month, whoever is alive by then."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache
from itertools import accumulate
from math import ceil
from typing import Any, NamedTuple

from .ahead import drawn
from .amounts import basis_of, premiums_of
from .payments import cover_end, cover_of, first_premiums, values
from .policy import Life, Policy
from .reserves import share

State = tuple[bool, bool]
"""Whether the first life is alive, and whether the second is."""
BOTH, FIRST, SECOND = (True, True), (True, False), (False, True)


class Due(NamedTuple):
    """For all the row's policies. `surrender` is at the month's end: for both, first and second.

    The `annuity` is paid to the living, and a `certain` instalment to all who reached a guarantee.
    """

    year: int
    term_ends: bool
    first_payment: bool
    guaranteed: bool
    premium: float
    commission: float
    annuity: float
    certain: float
    survival: float
    death: float
    can_lapse: bool
    surrender: tuple[float, float, float]


def on_tables(policy: Policy, lives: list[Life]) -> Policy:
    """The policy on other tables, to whose end cover for life and lifelong premiums then run."""
    contract = policy.contract
    n, m = contract.term, contract.premium_term
    if policy.for_life:
        years = (max if policy.either_life else min)(len(life.rates) for life in lives)
        n = 12 * max(years, ceil((contract.deferral + contract.guarantee) / 12))
        if policy.pays_throughout and contract.has_regular_premiums:
            m = max(m, n)  # none is due after the term in any case
    if (n, m) != (contract.term, contract.premium_term):
        contract = replace(contract, term=n, premium_term=m)
    return replace(policy, lives=lives, contract=contract)


def months_due(
    valued: Policy, policy: Policy, first: int, assumed: Mapping[str, Any]
) -> Iterator[Due]:
    """`valued` is the policy on its valuation basis, and `policy` on the best estimate's tables."""
    contract, product, premiums = policy.contract, policy.product, premiums_of(valued)
    u, guaranteed_until = contract.deferral, contract.end_of_guarantee
    refunded = premiums.unloaded(valued.premium)
    premium = refunded * premiums.frequency_factor
    total, commissions = policy.amount + policy.bonus, assumed["commission"]
    pays_on_lapse = (
        policy.deduction(0) is not None and product.can_be_surrendered and any(assumed["lapse"])
    )
    states, surrenders = (
        (BOTH, FIRST, SECOND) if policy.either_life else (BOTH,),
        Surrenders(valued),
    )
    end = min(cover_end(policy, at_issue=False), contract.years)
    for k in range(first, contract.term + 1):
        t, month = divmod(k, 12)
        if month == 0 and t > 0:
            total *= 1 + assumed["bonus_rate"]
        row, month = (contract.years, 0) if k == contract.term else (t, month)
        if month == 0 or k == first:
            year = contract.by_year[row]
            payable, annuity, certain = map(dict, (year.premiums, year.annuity, year.guaranteed))
        if row < end:
            death, refund = year.deaths[month], year.refunds[month]
        else:  # as for a life that is found at the very end of its table
            death, refund = contract.by_year[max(end - 1, 0)].mean_claim
        paid, can_lapse = premium * payable.get(month, 0), policy.can_lapse(k + 1)
        cash = [0.0, 0.0, 0.0]
        if can_lapse and pays_on_lapse:
            for index, state in enumerate(states):
                insured, bonus = surrenders.in_year(t, state)[month]
                cash[index] = policy.amount * insured + (total - policy.amount) * bonus
        yield Due(
            t,
            k == contract.term,
            k == u,
            u <= k < guaranteed_until,
            paid,
            paid * commissions[min(t, len(commissions) - 1)],
            total * annuity.get(month, 0),
            total * certain.get(month, 0),
            total * year.survival * (month == 0),
            total * death + refunded * refund,
            can_lapse,
            (cash[0], cash[1 if policy.either_life else 0], cash[2]),
        )


class Anniversary(NamedTuple):
    """On the pricing basis, for a unit of sum insured and with the lives in one state.

    `premiums` and `benefits` are what is expected in each month of the year that begins. The first
    are the premiums that go into the `reserve`, less their refunds.
    """

    reserve: float
    bonus: float
    survival: float
    premiums: list[float]
    benefits: list[float]


class Surrenders:
    """A policy's future surrender values."""

    def __init__(self, policy: Policy) -> None:
        self.policy, self.premiums = policy, premiums_of(policy)
        self.spread = policy.surrender_terms("surrender_spread") or 0
        self.instalment = share(self.premiums.zillmerised, self.premiums.first(self.spread))
        self.on_anniversary, self.in_year = cache(self._on_anniversary), cache(self._in_year)

    def _on_anniversary(self, t: int, alive: State) -> Anniversary:
        priced, premiums = self.policy.priced or self.policy, self.premiums
        lives = [
            life._replace(alive=a) for life, a in zip(priced.lives, (*alive, True), strict=False)
        ]
        policy, on = replace(priced, lives=lives, seen_in=-1), basis_of(priced)
        t = min(t, policy.last_anniversary)
        at = values(policy, t, on)
        reserve = at.benefits + premiums.refunded * at.refunds - premiums.zillmer * at.premiums
        reserve += self.instalment * first_premiums(policy, self.spread, t, on)
        if t == policy.last_anniversary:
            return Anniversary(reserve, at.benefits, 0, [0] * 12, [0] * 12)

        year, cover = policy.contract.by_year[t], cover_of(policy, t, on.epsilon, False)
        covered, dying = cover.main[0], (cover.main[0] - cover.main[1]) / 12
        taken = [-dying * premiums.refunded * refund for refund in year.refunds]
        for month, amount in year.premiums:
            taken[month] += (
                covered * amount * (premiums.zillmer - self.instalment * (t < self.spread))
            )
        given = [dying * death for death in year.deaths]
        for month, amount in ((0, covered * year.survival), *drawn(year, cover, 0)):
            given[month] += amount
        return Anniversary(reserve, at.benefits, covered * year.survival, taken, given)

    def _in_year(self, t: int, alive: State) -> list[tuple[float, float]]:
        """At the end of each month of a policy year, for a unit of sum insured and of bonus."""
        start, end = self.on_anniversary(t, alive), self.on_anniversary(t + 1, alive)
        kept, cash = 1 - (self.policy.deduction(t) or 0), []
        taken, given = list(accumulate(start.premiums)), list(accumulate(start.benefits))
        for month in range(len(taken)):
            f = (month + 1) / len(taken)
            received, paid = taken[month] - f * taken[-1], given[month] - f * given[-1]
            reserve = (1 - f) * start.reserve + f * end.reserve + received - paid
            bonus = (1 - f) * start.bonus + f * end.bonus - paid
            due = end.survival if month == 11 else 0
            cash.append((due + kept * max(0, reserve - due), due + kept * max(0, bonus - due)))
        return cash
