"""What one policy's contract makes due in each future month, whoever is alive by then."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache
from math import ceil
from typing import Any, NamedTuple

from .amounts import basis_of, premiums_of
from .payments import cover_end, values
from .policy import Life, Policy

State = tuple[bool, bool]
"""Whether the first life is alive, and whether the second is."""
BOTH, FIRST, SECOND = (True, True), (True, False), (False, True)


class Due(NamedTuple):
    """For all the row's policies. `surrender` is at the month's end: for both, first and second."""

    year: int
    first_payment: bool
    guaranteed: bool
    premium: float
    commission: float
    annuity: float
    survival: float
    death: float
    can_lapse: bool
    surrender: tuple[float, float, float]


def on_tables(policy: Policy, lives: list[Life]) -> Policy:
    """The policy on other tables, to whose end cover for life and lifelong premiums then run."""
    n, m = policy.term, policy.premium_term
    if policy.for_life:
        n = (max if policy.either_life else min)(len(life.rates) for life in lives)
        n = max(n, policy.deferral + policy.guarantee)
        m = n if policy.pays_throughout and m > 1 else min(m, n)
    return replace(policy, lives=lives, term=n, premium_term=m)


def months_due(
    valued: Policy, policy: Policy, first: int, assumed: Mapping[str, Any]
) -> Iterator[Due]:
    """`valued` is the policy on its valuation basis, and `policy` on the best estimate's tables."""
    n, u, product, guarantee = policy.term, policy.deferral, policy.product, Guarantee(valued)
    premium = valued.amount * guarantee.premiums.gross if valued.premium is None else valued.premium
    total, commissions = policy.amount + policy.bonus, assumed["commission"]
    pays_on_lapse = (
        policy.deduction is not None and product.can_be_surrendered and any(assumed["lapse"])
    )
    last_claim = max(cover_end(policy, at_issue=False) - 1, 0)
    for k in range(first, 12 * n + 1):
        t, month = divmod(k, 12)
        if month == 0 and t > 0:
            total *= 1 + assumed["bonus_rate"]
        death, refund, annuity, survival = policy.benefits[min(t, n - 1)]
        if t > last_claim:
            death, refund = policy.benefits[min(last_claim, n - 1)][:2]
        if t == n:
            annuity, survival = 0, product.amount("maturity", n, n) + product.survival(n)
        paid = premium * _share(month, valued.premium_frequency) * (t < policy.premium_term)
        can_lapse = policy.can_lapse(k + 1)
        cash = [0.0, 0.0, 0.0]
        if can_lapse and pays_on_lapse:
            for index, state in enumerate((BOTH, FIRST, SECOND) if policy.either_life else (BOTH,)):
                insured, bonus = guarantee.after(k + 1, state)
                cash[index] = policy.amount * insured + (total - policy.amount) * bonus
        yield Due(
            t,
            k == 12 * u,
            u <= t < u + policy.guarantee,
            paid,
            paid * commissions[min(t, len(commissions) - 1)],
            total * annuity * _share(month, policy.frequency),
            total * survival * (month == 0),
            total * death + premium * refund,
            can_lapse,
            (cash[0], cash[1 if policy.either_life else 0], cash[2]),
        )


def _share(month: int, frequency: int) -> float:
    return (month % (12 // frequency) == 0) / frequency


class Guarantee:
    """A policy's future surrender values, on its pricing basis."""

    def __init__(self, policy: Policy) -> None:
        self.priced, self.premiums = policy.priced or policy, premiums_of(policy)
        self.frequency, self.kept = policy.premium_frequency, 1 - (policy.deduction or 0)
        self.on_anniversary = cache(self._on_anniversary)

    def _on_anniversary(self, t: int, alive: State) -> tuple[float, float, float, float]:
        """The Zillmer reserve, a bonus's value, and the premium and survival benefit due."""
        priced, premiums = self.priced, self.premiums
        lives = [
            life._replace(alive=a) for life, a in zip(priced.lives, (*alive, True), strict=False)
        ]
        policy = replace(priced, lives=lives)
        policy.benefits, t = priced.benefits, min(t, policy.last_anniversary)
        at = values(policy, t, basis_of(priced))
        reserve = at.benefits + premiums.refunded * at.refunds - premiums.zillmer * at.premiums
        covered = t < min(priced.term, cover_end(policy, at_issue=False))
        premium = premiums.zillmer * (t < priced.premium_term)
        return reserve, at.benefits, covered * premium, covered * priced.product.survival(t)

    def after(self, months: int, alive: State) -> tuple[float, float]:
        """The surrender values of a unit of sum insured and of bonus, `months` after issue."""
        (t, month), k = divmod(months, 12), self.frequency
        reserve, bonus, premium, survival = self.on_anniversary(t, alive)
        f, following = month / 12, self.on_anniversary(t + 1, alive)
        due, paid = (survival, 0) if month == 0 else (0, (1 - f) * survival)
        reserve = (
            (1 - f) * reserve + f * following[0] + (ceil(month * k / 12) / k - f) * premium - paid
        )
        bonus = (1 - f) * bonus + f * following[1] - paid
        return due + self.kept * max(0, reserve - due), due + self.kept * max(0, bonus - due)
