"""One policy's published amounts."""

from dataclasses import replace
from typing import NamedTuple

from .payments import Assumptions, Cover
from .policy import Policy, Settings
from .reserves import ROUNDING, Mixture, Premiums, Reserves, share


class Figure(NamedTuple):
    """A value, and how far rounding alone could take another calculation from it."""

    value: float | None
    allowed: float = ROUNDING


def basis_of(policy: Policy) -> Assumptions:
    return Assumptions(policy.basis["interest"])


def premiums_of(policy: Policy) -> Premiums:
    priced = policy.priced or policy
    return Premiums(priced, basis_of(priced))


def amounts(policy: Policy, config: Settings) -> dict[str, Figure]:
    """The amounts of a policy in force, under the names of `policy_reserves`."""
    reserves, premiums = Reserves(policy, basis_of(policy)), premiums_of(policy)
    regular = policy.premium_term > 1
    unit = {
        "net_premium": premiums.net,
        "zillmer_premium": premiums.zillmer,
        "gross_premium": premiums.gross,
        "unearned_premium": premiums.net * reserves.in_advance().premiums * regular,
        "reserve_exact": reserves.net(premiums),
        "reserve_fpt": reserves.preliminary_term(premiums),
        "reserve_zillmer": reserves.zillmer(premiums),
        "reserve_expense": reserves.of(Mixture(premiums=premiums.expense, costs=1)),
        "reserve_gross": reserves.gross(premiums.gross),
    }
    money = {name: policy.amount * value for name, value in unit.items()}
    money["reserve_actual"] = reserves.actual(premiums)
    money["reserve_bonus"] = reserves.of(Mixture(policy.bonus))
    paying = policy.payer_alive and policy.year < policy.premium_term
    yearly = money["gross_premium"] if policy.premium is None else policy.premium
    money["premium_in_force"] = yearly if regular and paying else 0
    nothing_left = not policy.payer_alive or policy.has_paid_in_full
    if policy.premium is not None and policy.premium_term and (policy.premium or not nothing_left):
        money["premium_gap"] = policy.premium - money["gross_premium"]
    money["premium_gap_in_force"] = money.get("premium_gap", 0) if regular and paying else 0
    allowed = reserves.allowed(premiums)
    guaranteed = (
        {} if policy.deduction is None else _guaranteed(policy, policy.deduction, premiums, allowed)
    )

    booking = config["booking"]
    chosen = _chosen(reserves, premiums, booking)
    surrender_value = guaranteed.get("surrender_value", Figure(0)).value or 0
    floored = max(
        chosen, {"none": chosen, "zero": 0, "surrender_value": surrender_value}[booking["floor"]]
    )
    figures = {name: Figure(value, allowed) for name, value in money.items()} | guaranteed
    booked, terms = floored, 2 + booking["running_costs"]
    if (rate := booking["reference_rate"]) is not None:
        own, terms = policy.basis["interest"], terms + 3
        on = Assumptions(own, lower=min(own, rate), window=booking["reference_years"])
        booked = max(floored, _chosen(Reserves(policy, on), premiums, booking))
    figures["reserve_booked"] = Figure(booked, terms * allowed)
    figures["floor_addition"] = Figure(floored - chosen, (terms + 1) * allowed)
    figures["reserve_interest"] = Figure(booked - floored, terms * allowed)
    figures["reserve_given"] = Figure(0)

    # The policy's own hyperbola is an approximation, which only certified mode holds to a bound.
    if (method := config["f_method"])["mode"] == "certified":
        last, following = (
            abs(v.benefits + premiums.refunded * v.refunds - premiums.net * v.premiums)
            for v in (reserves.last, reserves.next)
        )
        slack = (method["tolerance"] or 1e-4) * policy.amount * reserves.between(last, following)
        figures["reserve_f"] = Figure(money["reserve_exact"], 10 * allowed + slack)
    return figures


def _chosen(reserves: Reserves, premiums: Premiums, booking: Settings) -> float:
    """The reserve that is to be booked, before any floor."""
    policy = reserves.policy
    by_kind = {
        "net": lambda: policy.amount * reserves.net(premiums),
        "zillmer": lambda: policy.amount * reserves.zillmer(premiums),
        "gross": lambda: policy.amount * reserves.gross(premiums.gross),
        "fpt": lambda: policy.amount * reserves.preliminary_term(premiums),
        "actual": lambda: reserves.actual(premiums),
    }
    costs = policy.amount * booking["running_costs"]
    more = Mixture(policy.bonus, premiums=costs * premiums.expense, costs=costs)
    return by_kind[booking["reserve"]]() + reserves.of(more)


def _guaranteed(
    policy: Policy, deduction: float, premiums: Premiums, allowed: float
) -> dict[str, Figure]:
    """The surrender value and the paid-up sum, on the pricing basis as far as its table goes."""
    priced, t = policy.priced or policy, policy.year
    last = priced.last_anniversary if policy.priced else policy.term
    reserves = Reserves(priced, basis_of(priced), last)
    allowed, running = max(allowed, reserves.allowed(premiums)), t < policy.term

    # Nothing is deducted from a maturity or a survival benefit that is due today.
    survival = policy.benefits[t][3] * Cover(policy, t, 0, at_issue=False).main[0] if running else 0
    due = survival * (policy.yearly.payments_made == t)
    cash, bonus = (
        due + (1 - deduction * running) * max(0, reserve - due)
        for reserve in (reserves.zillmer(premiums), reserves.of(Mixture(1)))
    )
    in_payment = policy.product.is_annuity and t >= policy.deferral
    barred = running and (in_payment or not policy.product.can_be_surrendered)
    surrender = Figure(0 if barred else policy.amount * cash + policy.bonus * bonus, allowed)

    if policy.has_paid_in_full:
        return {"surrender_value": surrender, "paid_up_sum": Figure(policy.amount, allowed)}
    paid_up = Reserves(replace(priced, premium_term=0), reserves.on, last)
    price = paid_up.between(*(v.benefits + v.costs for v in (paid_up.last, paid_up.next)))
    price -= survival * policy.yearly.ahead
    bought = Figure(policy.amount * min(1, share(cash, price)), allowed * max(1, share(1, price)))
    return {"surrender_value": surrender, "paid_up_sum": bought}
