"""One policy's premiums and reserves, per unit of sum insured."""

from functools import cached_property
from math import nan
from typing import NamedTuple

from .payments import Assumptions, Cover, Values, payments, running_cost, values
from .policy import Policy

ROUNDING, DIGITS = 1e-6, 1e-11
"""Amounts are stored to six places. Doubles hold `DIGITS` of the present values behind them."""


def share(top: float, bottom: float) -> float:
    return top / bottom if bottom else 0.0


def loading(policy: Policy, name: str) -> float:
    return (policy.basis["expenses"] or {}).get(name) or 0


class Premiums:
    """Each kind of premium balances its payments at issue, with all lives alive."""

    def __init__(self, policy: Policy, on: Assumptions) -> None:
        self.policy, self.on = policy, on
        self.at_issue = benefits, refunds, annuity, costs = values(policy, 0, on, at_issue=True)
        years = min(policy.premium_term, loading(policy, "max_alpha_term") or 999)
        kept = (1 - loading(policy, "beta")) * annuity - loading(policy, "alpha") * years - refunds
        self.gross = share(benefits + costs, kept) if kept > 1e-9 * refunds or not annuity else nan
        self.refunded = self.gross if policy.product.refund else 0
        self.net = share(benefits + self.refunded * refunds, annuity)
        self.zillmer = self.net + share(loading(policy, "zillmer") * years * self.gross, annuity)
        self.expense = share(costs, annuity)
        # Loadings or refunds that leave little of a premium magnify its last digits.
        self.magnified = max(1, share(annuity, kept)) ** 2

    @cached_property
    def preliminary_term(self) -> tuple[float, float]:
        """Later premiums are those of a policy issued a year on; the first is so much more."""
        if self.policy.premium_term < 2:
            return self.net, 0
        later = values(self.policy, 1, self.on, at_issue=True)
        renewal = share(later.benefits + self.refunded * later.refunds, later.premiums)
        first_year = payments(self.policy, 0, self.on, at_issue=True)[0].premiums
        return renewal, (self.net - renewal) * self.at_issue.premiums / first_year


class Mixture(NamedTuple):
    """How much of each stream a reserve is for. Premiums count against it."""

    benefits: float = 0
    refunds: float = 0
    premiums: float = 0
    costs: float = 0


class Reserves:
    """A policy's values on the anniversaries either side of the valuation date."""

    def __init__(self, policy: Policy, on: Assumptions, at_most: int = 999) -> None:
        self.policy, self.on = policy, on
        self.years = [min(policy.year + j, at_most) for j in (0, 1)]
        self.last, self.next = (values(policy, t, on) for t in self.years)

    def between(self, last: float, following: float) -> float:
        return (1 - self.policy.fraction) * last + self.policy.fraction * following

    def in_advance(self, cover: Cover | None = None, j: int = 0) -> Values:
        """What has been paid for time still to come, today or at the same point j years on."""
        policy, t = self.policy, self.policy.year + j
        if t >= policy.term:
            return Values(0, 0, 0, 0)
        cover = cover or Cover(policy, t, 0, at_issue=False)
        _, _, annuity, survival = policy.benefits[t]
        main, ahead = cover.main[j], policy.premium_period.ahead
        benefits = (
            annuity * cover.drawn(j, t) * policy.instalments.ahead
            + survival * main * policy.yearly.ahead
        )
        costs = running_cost(policy, t) * cover.living(j) * ahead
        return Values(benefits, 0, main * ahead * (t < policy.premium_term), costs)

    def of(self, mixture: Mixture) -> float:
        def total(at: Values) -> float:
            outgo = (
                mixture.benefits * at.benefits
                + mixture.refunds * at.refunds
                + mixture.costs * at.costs
            )
            return outgo - mixture.premiums * at.premiums

        return self.between(total(self.last), total(self.next)) - total(self._paid)

    @cached_property
    def _paid(self) -> Values:
        return self.in_advance()

    def net(self, premiums: Premiums) -> float:
        return self.of(Mixture(1, premiums.refunded, premiums.net))

    def zillmer(self, premiums: Premiums) -> float:
        return self.of(Mixture(1, premiums.refunded, premiums.zillmer))

    def gross(self, premium: float) -> float:
        return self.of(Mixture(1, premium, (1 - loading(self.policy, "beta")) * premium, 1))

    def actual(self, premiums: Premiums) -> float:
        """In all, at the premium charged or, if that is not known, at the computed one."""
        policy, kept = self.policy, 1 - loading(self.policy, "beta")
        premium = policy.amount * premiums.gross if policy.premium is None else policy.premium
        return self.of(Mixture(policy.amount, premium, kept * premium, policy.amount))

    def preliminary_term(self, premiums: Premiums) -> float:
        renewal, more = premiums.preliminary_term
        reserve = self.of(Mixture(1, premiums.refunded, renewal))
        if self.policy.year > 0:
            return reserve
        first_year = payments(self.policy, 0, self.on)[0].premiums
        return reserve + more * (self._paid.premiums - self.between(first_year, 0))

    def allowed(self, premiums: Premiums) -> float:
        """How far rounding alone could take another calculation of one of the policy's amounts."""
        policy, values_ = self.policy, (premiums.at_issue, self.last, self.next)
        size = 1 + max(v.benefits + (1 + premiums.net) * (v.premiums + v.refunds) for v in values_)
        amounts = policy.amount + policy.bonus + (policy.premium or 0)
        return ROUNDING + (DIGITS * amounts + policy.dropped) * size * premiums.magnified
