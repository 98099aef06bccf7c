"""One policy's published amounts."""

from dataclasses import replace
from functools import lru_cache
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


@lru_cache(16)
def premiums_of(policy: Policy) -> Premiums:
    priced = policy.priced or policy
    return Premiums(priced, basis_of(priced))


def amounts(policy: Policy, config: Settings) -> dict[str, Figure]:
    """The amounts of a policy in force, under the names of `policy_reserves`."""
    reserves, premiums = Reserves(policy, basis_of(policy)), premiums_of(policy)
    contract, regular = policy.contract, policy.contract.has_regular_premiums
    unit = {
        "net_premium": premiums.net,
        "zillmer_premium": premiums.zillmer,
        "unearned_premium": premiums.net * reserves.ahead.premiums * regular,
        "reserve_exact": reserves.net(premiums),
        "reserve_fpt": reserves.preliminary_term(premiums),
        "reserve_zillmer": reserves.zillmer(premiums),
        "reserve_expense": reserves.of(Mixture(premiums=premiums.expense, costs=1)),
    }
    money = {name: policy.amount * value for name, value in unit.items()}
    money["gross_premium"] = premiums.frequency_factor * premiums.computed
    money["reserve_gross"] = reserves.gross(premiums.computed)
    money["reserve_actual"] = reserves.actual(premiums)
    money["reserve_bonus"] = reserves.of(Mixture(policy.bonus))
    paying = regular and policy.payer_alive and policy.month < contract.premium_term
    first = money["gross_premium"] if policy.premium is None else policy.premium
    money["premium_in_force"] = first * policy.premium_level if paying else 0
    nothing_left = not policy.payer_alive or policy.has_paid_in_full
    if policy.premium is not None and contract.premium_term and (first or not nothing_left):
        money["premium_gap"] = (first - money["gross_premium"]) * policy.premium_level
    money["premium_gap_in_force"] = money.get("premium_gap", 0) if paying else 0
    allowed, deduction = reserves.allowed(premiums), policy.deduction(policy.year)
    guaranteed = {} if deduction is None else _guaranteed(reserves, deduction, premiums, allowed)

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
        "gross": lambda: reserves.gross(premiums.computed),
        "fpt": lambda: policy.amount * reserves.preliminary_term(premiums),
        "actual": lambda: reserves.actual(premiums),
    }
    costs = policy.amount * booking["running_costs"]
    more = Mixture(policy.bonus, premiums=costs * premiums.expense, costs=costs)
    return by_kind[booking["reserve"]]() + reserves.of(more)


def _guaranteed(
    own: Reserves, deduction: float, premiums: Premiums, allowed: float
) -> dict[str, Figure]:
    """The surrender value and the paid-up sum, on the pricing basis as far as its table goes."""
    policy, contract, t = own.policy, own.policy.contract, own.policy.year
    priced, running = policy.priced or policy, t < contract.years
    last = priced.last_anniversary if policy.priced else contract.years
    reserves = Reserves(priced, basis_of(priced), last) if policy.priced else own
    allowed = max(allowed, reserves.allowed(premiums))
    spread = policy.surrender_terms("surrender_spread") or 0

    # Nothing is deducted from a maturity or a survival benefit that is due today.
    due = 0.0
    if running and not policy.dates_passed:
        due = contract.by_year[t].survival * Cover(policy, t, 0, at_issue=False).main[0]
    cash, bonus = (
        due + (1 - deduction * running) * max(0, reserve - due)
        for reserve in (reserves.cash(premiums, spread), reserves.of(Mixture(1)))
    )
    in_payment = policy.product.is_annuity and policy.month >= contract.deferral
    barred = running and (in_payment or not policy.product.can_be_surrendered)
    surrender = Figure(0 if barred else policy.amount * cash + policy.bonus * bonus, allowed)

    if policy.has_paid_in_full:
        return {"surrender_value": surrender, "paid_up_sum": Figure(policy.amount, allowed)}
    without_premiums = replace(priced, contract=replace(priced.contract, premium_term=0))
    paid_up = Reserves(without_premiums, reserves.on, last)
    price = paid_up.between(*(v.benefits + v.costs for v in (paid_up.last, paid_up.next)))
    price -= own.ahead.survival + paid_up.ahead.deaths
    bought = Figure(policy.amount * min(1, share(cash, price)), allowed * max(1, share(1, price)))
    return {"surrender_value": surrender, "paid_up_sum": bought}
