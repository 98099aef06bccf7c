"""One policy's premiums and reserves, per unit of sum insured."""

from functools import cached_property
from math import nan
from typing import NamedTuple

from .ahead import Ahead, paid_ahead
from .contract import total
from .payments import Assumptions, Values, first_premiums, values
from .policy import Policy

ROUNDING, DIGITS = 1e-6, 1e-11
"""Amounts are stored to six places. Doubles hold `DIGITS` of the present values behind them."""


def share(top: float, bottom: float) -> float:
    return top / bottom if bottom else 0.0


def loading(policy: Policy, name: str) -> float:
    return (policy.basis["expenses"] or {}).get(name) or 0


class Premiums:
    """Each kind of premium balances its payments at issue, with all lives alive.

    They are those of the first year, for a unit of sum insured, and without a frequency loading.
    """

    def __init__(self, policy: Policy, on: Assumptions) -> None:
        self.policy, self.on = policy, on
        self.at_issue = benefits, refunds, annuity, costs = values(policy, 0, on, at_issue=True)
        charged = policy.contract.by_year[: int(loading(policy, "max_alpha_term")) or None]
        self.premium_sum = sum(total(year.premiums) for year in charged)
        """The premiums on which acquisition costs are charged."""
        kept = (1 - loading(policy, "beta")) * annuity - refunds
        kept -= loading(policy, "alpha") * self.premium_sum
        grossed_up = share(1, kept) if kept > 1e-9 * refunds or not annuity else nan
        self.gross = grossed_up * (benefits + costs + loading(policy, "alpha_sum"))
        per_policy = grossed_up * (loading(policy, "initial") + loading(policy, "fee") * annuity)
        self.computed = policy.amount * self.gross + policy.policies * per_policy
        """The gross premium of the whole row, with the part that it pays for each policy."""
        self.refunded = self.gross if policy.product.refund else 0
        self.net = share(benefits + self.refunded * refunds, annuity)
        self.zillmerised = loading(policy, "zillmer") * self.premium_sum * self.gross
        self.zillmer = self.net + share(self.zillmerised, annuity)
        self.expense = share(costs, annuity)
        # Loadings or refunds that leave little of a premium magnify its last digits.
        self.magnified = max(1, share(annuity, kept)) ** 2

    @property
    def frequency_factor(self) -> float:
        """What the policyholder pays for each 1 of these premiums."""
        contract, loads = self.policy.contract, self.policy.basis["expenses"] or {}
        by_frequency = {int(k): x for k, x in (loads.get("frequency_loading") or {}).items()}
        return 1 + (by_frequency.get(contract.frequency) or 0) * contract.has_regular_premiums

    def unloaded(self, charged: float | None) -> float:
        """A premium charged without its frequency loading, or the computed one if there is none."""
        return self.computed if charged is None else charged / self.frequency_factor

    def first(self, years: int) -> float:
        """The value at issue of a premium of 1 in the first so many years."""
        return first_premiums(self.policy, years, 0, self.on, at_issue=True)

    @cached_property
    def preliminary_term(self) -> tuple[float, float]:
        """Later premiums are those of a policy issued a year on; the first is so much more."""
        if self.policy.contract.premium_term <= 12:
            return self.net, 0
        later = values(self.policy, 1, self.on, at_issue=True)
        renewal = share(later.benefits + self.refunded * later.refunds, later.premiums)
        return renewal, (self.net - renewal) * self.at_issue.premiums / self.first(1)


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
        self.ahead = paid_ahead(policy, on.epsilon)

    def between(self, last: float, following: float) -> float:
        return (1 - self.policy.fraction) * last + self.policy.fraction * following

    def of(self, mixture: Mixture) -> float:
        def mixed(at: Values | Ahead) -> float:
            outgo = (
                mixture.benefits * at.benefits
                + mixture.refunds * at.refunds
                + mixture.costs * at.costs
            )
            return outgo - mixture.premiums * at.premiums

        return self.between(mixed(self.last), mixed(self.next)) - mixed(self.ahead)

    def first_premiums(self, years: int) -> float:
        """The value of a premium of 1 in what is left of the first so many years."""
        on_the_line = self.between(
            *(first_premiums(self.policy, years, t, self.on) for t in self.years)
        )
        return on_the_line - self.ahead.premiums * (self.policy.year < years)

    def net(self, premiums: Premiums) -> float:
        return self.of(Mixture(1, premiums.refunded, premiums.net))

    def zillmer(self, premiums: Premiums) -> float:
        return self.of(Mixture(1, premiums.refunded, premiums.zillmer))

    def cash(self, premiums: Premiums, spread: int) -> float:
        """The Zillmer reserve, as if its acquisition costs were paid off over `spread` years."""
        instalment = share(premiums.zillmerised, premiums.first(spread))
        return self.zillmer(premiums) + instalment * self.first_premiums(spread)

    def gross(self, premium: float) -> float:
        """For the whole row, if it pays this premium without its frequency loading."""
        policy = self.policy
        kept = (1 - loading(policy, "beta")) * premium - policy.policies * loading(policy, "fee")
        return self.of(Mixture(policy.amount, premium, kept, policy.amount))

    def actual(self, premiums: Premiums) -> float:
        """For the whole row, at the premium charged if that is known."""
        return self.gross(premiums.unloaded(self.policy.premium))

    def preliminary_term(self, premiums: Premiums) -> float:
        renewal, more = premiums.preliminary_term
        return self.of(Mixture(1, premiums.refunded, renewal)) - more * self.first_premiums(1)

    def allowed(self, premiums: Premiums) -> float:
        """How far rounding alone could take another calculation of one of the policy's amounts."""
        policy, values_ = self.policy, (premiums.at_issue, self.last, self.next)
        size = 1 + max(v.benefits + (1 + premiums.net) * (v.premiums + v.refunds) for v in values_)
        amounts = policy.amount + policy.bonus + (policy.premium or 0)
        for priced in (policy, premiums.policy):
            amounts += policy.policies * (loading(priced, "fee") + loading(priced, "initial"))
        return ROUNDING + (DIGITS * amounts + policy.dropped) * size * premiums.magnified
