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
    contract = policy.contract
    n, m = contract.term, contract.premium_term
    if policy.for_life:
        years = (max if policy.either_life else min)(len(life.rates) for life in lives)
        n = 12 * max(years, ceil((contract.deferral + contract.guarantee) / 12))
        m = n if policy.pays_throughout and contract.has_regular_premiums else min(m, n)
    if (n, m) != (contract.term, contract.premium_term):
        contract = replace(contract, term=n, premium_term=m)
    return replace(policy, lives=lives, contract=contract)


def months_due(
    valued: Policy, policy: Policy, first: int, assumed: Mapping[str, Any]
) -> Iterator[Due]:
    """`valued` is the policy on its valuation basis, and `policy` on the best estimate's tables."""
    contract, product, guarantee = policy.contract, policy.product, Guarantee(valued)
    n, u = contract.years, contract.deferral
    premium = valued.amount * guarantee.premiums.gross if valued.premium is None else valued.premium
    total, commissions = policy.amount + policy.bonus, assumed["commission"]
    pays_on_lapse = (
        policy.deduction(0) is not None and product.can_be_surrendered and any(assumed["lapse"])
    )
    frequency = valued.contract.premium_frequency
    last_claim = max(cover_end(policy, at_issue=False) - 1, 0)
    for k in range(first, 12 * n + 1):
        t, month = divmod(k, 12)
        if month == 0 and t > 0:
            total *= 1 + assumed["bonus_rate"]
        if month == 0 or k == first:
            year = contract.by_year[t]
            annuity, survival = dict(year.guaranteed + year.annuity), year.survival
            death, refund = contract.by_year[min(t, last_claim, n - 1)].mean_claim
        paid = premium * _share(month, frequency) * (k < contract.premium_term)
        can_lapse = policy.can_lapse(k + 1)
        cash = [0.0, 0.0, 0.0]
        if can_lapse and pays_on_lapse:
            for index, state in enumerate((BOTH, FIRST, SECOND) if policy.either_life else (BOTH,)):
                insured, bonus = guarantee.after(k + 1, state)
                cash[index] = policy.amount * insured + (total - policy.amount) * bonus
        yield Due(
            t,
            k == u,
            u <= k < u + contract.guarantee,
            paid,
            paid * commissions[min(t, len(commissions) - 1)],
            total * annuity.get(month, 0),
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
        self.frequency, self.kept = (
            policy.contract.premium_frequency,
            1 - (policy.deduction(0) or 0),
        )
        self.on_anniversary = cache(self._on_anniversary)

    def _on_anniversary(self, t: int, alive: State) -> tuple[float, float, float, float]:
        """The Zillmer reserve, a bonus's value, and the premium and survival benefit due."""
        priced, premiums = self.priced, self.premiums
        lives = [
            life._replace(alive=a) for life, a in zip(priced.lives, (*alive, True), strict=False)
        ]
        policy = replace(priced, lives=lives)
        t = min(t, policy.last_anniversary)
        at = values(policy, t, basis_of(priced))
        reserve = at.benefits + premiums.refunded * at.refunds - premiums.zillmer * at.premiums
        covered = t < min(priced.contract.years, cover_end(policy, at_issue=False))
        premium = premiums.zillmer * (12 * t < priced.contract.premium_term)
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
