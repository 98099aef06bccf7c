"""One policy's premiums, reserves and guaranteed values."""

from dataclasses import replace
from typing import NamedTuple

from .payments import Assumptions, Values, payments, values
from .policy import Policy, Settings

ROUNDING, DIGITS = 1e-6, 1e-11
"""Amounts are stored to six places. Doubles hold `DIGITS` of the present values behind them."""


class Figure(NamedTuple):
    """A value, and how far rounding alone could take another calculation from it."""

    value: float | None
    allowed: float = ROUNDING


def share(top: float, bottom: float) -> float:
    return top / bottom if bottom else 0.0


class Reserves:
    """A policy's values at issue and on the anniversaries either side of the valuation date."""

    def __init__(self, policy: Policy, on: Assumptions) -> None:
        self.policy, self.on = policy, on
        self.at_issue = values(policy, 0, on, at_issue=True)
        self.last, self.next = (values(policy, policy.year + j, on) for j in (0, 1))
        self.net_premium = self.level(self.at_issue.benefits)
        largest = max(self.at_issue.benefits, self.last.benefits, self.next.benefits)
        funded = self.net_premium * (1 + self.last.premiums)
        self.allowed = ROUNDING + (DIGITS * policy.amount + policy.amount_dropped) * (
            1 + largest + funded
        )

    def level(self, single_premium: float) -> float:
        return share(single_premium, self.at_issue.premiums)

    def between(self, last: float, following: float) -> float:
        return (1 - self.policy.fraction) * last + self.policy.fraction * following

    def unearned(self, premium: float) -> float:
        policy = self.policy
        return premium * policy.premium_period.ahead * (policy.year < policy.premium_term)

    @property
    def in_payment(self) -> bool:
        policy = self.policy
        return bool(policy.product.annuity) and policy.deferral <= policy.year < policy.term

    def reserve(self, premium: float, benefits: bool = True, costs: bool = False) -> float:
        """What is to be paid, less the premiums that will pay for it."""
        policy, loads = self.policy, self.policy.basis["expenses"] or {}

        def on_anniversary(at: Values) -> float:
            return benefits * at.benefits + costs * at.costs - premium * at.premiums

        reserve = self.between(on_anniversary(self.last), on_anniversary(self.next))
        if benefits and self.in_payment:
            reserve -= policy.product.annuity * policy.instalments.ahead
        if costs and policy.year < policy.term:
            cost = loads.get("gamma" if policy.year < policy.premium_term else "gamma_paid_up")
            reserve -= (cost or 0) * policy.premium_period.ahead
        return reserve + self.unearned(premium)

    def preliminary_term(self) -> float:
        """Later premiums are those of a policy issued a year on; the first makes up the rest."""
        policy = self.policy
        if policy.premium_term < 2:
            return self.reserve(self.net_premium)
        later = values(policy, 1, self.on, at_issue=True)
        renewal = share(later.benefits, later.premiums)
        if policy.year > 0:
            return self.reserve(renewal)
        at_issue, now = (payments(policy, 0, self.on, every).premiums[0] for every in (True, False))
        more = (self.at_issue.benefits - renewal * self.at_issue.premiums) / at_issue
        return self.reserve(renewal) + self.between(-more * now, 0) + self.unearned(more)


def amounts(policy: Policy, config: Settings) -> dict[str, Figure]:
    """The amounts of a policy in force, under the names of `policy_reserves`."""
    own, loads = Reserves(policy, Assumptions(policy.basis["interest"])), policy.basis["expenses"]
    alpha, zillmer, beta = ((loads or {}).get(name, 0) for name in ("alpha", "zillmer", "beta"))
    years = min(policy.premium_term, (loads or {}).get("max_alpha_term") or policy.premium_term)
    kept = (1 - beta) * own.at_issue.premiums - alpha * years
    gross_premium = share(own.at_issue.benefits + own.at_issue.costs, kept)
    zillmer_premium = own.net_premium + own.level(zillmer * years * gross_premium)
    unit = {
        "net_premium": own.net_premium,
        "zillmer_premium": zillmer_premium,
        "gross_premium": gross_premium,
        "unearned_premium": own.unearned(own.net_premium),
        "reserve_exact": own.reserve(own.net_premium),
        "reserve_fpt": own.preliminary_term(),
        "reserve_zillmer": own.reserve(zillmer_premium),
        "reserve_expense": own.reserve(own.level(own.at_issue.costs), benefits=False, costs=True),
        "reserve_gross": own.reserve((1 - beta) * gross_premium, costs=True),
    }
    # Loadings that leave little of a premium magnify its last digits.
    allowed = own.allowed * max(1, share(own.at_issue.premiums, kept)) ** 2
    found = {name: Figure(policy.amount * value, allowed) for name, value in unit.items()}

    found["surrender_value"] = found["paid_up_sum"] = Figure(None)
    if (deduction := policy.basis["surrender_deduction"]) is not None:
        cash = max(0, unit["reserve_zillmer"]) * (1 - deduction * (policy.year < policy.term))
        unit["surrender_value"] = 0 if own.in_payment else cash
        found["surrender_value"] = Figure(policy.amount * unit["surrender_value"], allowed)
        found["paid_up_sum"] = _paid_up_sum(own, cash, allowed)

    booking = config["booking"]
    chosen = unit[{"net": "reserve_exact"}.get(booking["reserve"], f"reserve_{booking['reserve']}")]
    floor = {"none": chosen, "zero": 0, "surrender_value": unit.get("surrender_value", 0)}
    booked = max(chosen, floor[booking["floor"]])
    found["reserve_booked"] = Figure(policy.amount * booked, allowed)
    found["floor_addition"] = Figure(policy.amount * (booked - chosen), 2 * allowed)

    # The policy's own hyperbola is an approximation, which only certified mode holds to a bound.
    method = config["f_method"]
    size = own.between(
        *(abs(v.benefits - own.net_premium * v.premiums) for v in (own.last, own.next))
    )
    if method["mode"] == "certified":
        slack = (method["tolerance"] or 1e-4) * policy.amount * size
        found["reserve_f"] = Figure(found["reserve_exact"].value, 10 * allowed + slack)
    return found


def _paid_up_sum(own: Reserves, cash: float, allowed: float) -> Figure:
    policy = own.policy
    if policy.premium_period.payments_made >= policy.premium_term * policy.premium_frequency:
        return Figure(policy.amount, allowed)
    paid_up = replace(policy, premium_term=0)
    last, following = (values(paid_up, policy.year + j, own.on) for j in (0, 1))
    price = own.between(last.benefits + last.costs, following.benefits + following.costs)
    return Figure(policy.amount * min(1, share(cash, price)), allowed * max(1, share(1, price)))
