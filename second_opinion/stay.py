"""One policy's stay on the book, rolled forward a policy year at a time.

The pipeline works out the expected death strain from the death rates. Here it is what is left of
the change in the reserve, once the payments and the interest have been taken out.
"""

from dataclasses import replace
from math import log1p
from typing import NamedTuple

from .ahead import drawn
from .amounts import amounts, premiums_of
from .contract import total
from .payments import Cover, worth
from .policy import Policy, Settings
from .reserves import loading
from .timing import Time, at_month


class Year(NamedTuple):
    """A policy year's payments in full.

    `premium` is the one charged, `tariff` the one whose loadings are known, and `funding` the one
    that the reserve takes in. `costs` are the running costs that it gives out.
    """

    premium: float
    tariff: float
    funding: float
    costs: float
    annuity: float
    survival: float

    @property
    def paid_in(self) -> float:
        """What they add to the reserve."""
        return self.funding - self.costs - self.annuity - self.survival


def anniversary(policy: Policy, t: int) -> Time:
    """Just before that day's payments."""
    return at_month(min(12 * t, policy.contract.term), policy.time)


def moved(policy: Policy, time: Time) -> Policy:
    """The policy at another time within its term, with its lives as they are."""
    if time[12].elapsed >= policy.contract.term:
        time = anniversary(policy, policy.contract.years)
    if time[1].elapsed < 0:
        time = anniversary(policy, 0)
    seen = policy.month if policy.seen_in is None else policy.seen_in
    priced = policy.priced and replace(policy.priced, time=time, seen_in=seen)
    return replace(policy, time=time, seen_in=seen, priced=priced)


def instalments(k: int, v: float, method: str) -> tuple[float, float]:
    """A year's payments in k parts are worth so much of the yearly amount at its start and end."""
    return worth(tuple((month, 1 / k) for month in range(0, 12, 12 // k)), v, method)


class Stay:
    """`policy` stands at the start. The reserve is the one that `config` books."""

    def __init__(self, policy: Policy, config: Settings) -> None:
        self.policy, self.config, self.premiums = policy, config, premiums_of(policy)
        computed = policy.amount * self.premiums.gross
        self.premium = computed if policy.premium is None else policy.premium

    def values(self, at: Policy) -> dict[str, float]:
        """The published amounts, and `chosen`: the reserve before its floor."""
        figures = {name: figure.value or 0 for name, figure in amounts(at, self.config).items()}
        added = figures["floor_addition"] + figures["reserve_interest"]
        return figures | {"chosen": figures["reserve_booked"] - added}

    def on(self, t: int) -> Policy:
        return moved(self.policy, anniversary(self.policy, t))

    def year(self, t: int) -> Year:
        policy, premiums, booking = self.policy, self.premiums, self.config["booking"]
        cover, insured = Cover(policy, t, 0, at_issue=False), policy.amount + policy.bonus
        kept, (renewal, more) = 1 - loading(policy, "beta"), premiums.preliminary_term
        funding = {
            "net": policy.amount * premiums.net,
            "zillmer": policy.amount * premiums.zillmer,
            "fpt": policy.amount * (renewal + more * (t == 0)),
            "gross": kept * policy.amount * premiums.gross,
            "actual": kept * self.premium,
        }[booking["reserve"]] + booking["running_costs"] * policy.amount * premiums.expense
        has_costs = booking["running_costs"] or booking["reserve"] in ("gross", "actual")
        tariff = policy.amount * premiums.gross
        if booking["reserve"] == "actual":
            tariff = self.premium
        elif not (policy.priced or policy).basis["expenses"]:
            tariff = max(tariff, self.premium)
        due = policy.contract.by_year[t]
        paying = cover.main[0] * total(due.premiums)
        return Year(
            paying * self.premium,
            paying * tariff,
            paying * funding,
            has_costs * policy.amount * total(due.costs) * cover.living[0],
            insured * total(drawn(due, cover, 0)),
            insured * due.survival * cover.main[0],
        )

    def payments(self, start: Policy, end: Policy) -> Year:
        """What falls due between two times, one instalment after another."""
        contract = self.policy.contract
        years = {t: self.year(t) for t in range(start.year, min(end.year + 1, contract.years))}

        def due(name: str, a_year: int) -> float:
            numbers = range(start.time[a_year].payments_made, end.time[a_year].payments_made)
            return float(sum(getattr(years[n // a_year], name) / a_year for n in numbers))

        with_premiums = ("premium", "tariff", "funding", "costs")
        premium, tariff, funding, costs = (
            due(name, contract.premium_frequency) for name in with_premiums
        )
        annuity = due("annuity", contract.annuity_frequency)
        return Year(premium, tariff, funding, costs, annuity, due("survival", 1))

    def accrued(self, end: Policy) -> dict[str, float]:
        """The `interest`, the expected `strain` and the chance of `ending`, from the start."""
        policy, sums = self.policy, dict.fromkeys(["interest", "strain", "ending"], 0.0)
        i, method = policy.basis["interest"], policy.basis["fractional"]
        with_premiums, with_annuity = (
            sum(instalments(k, 1 / (1 + i), method))
            for k in (policy.contract.premium_frequency, policy.contract.annuity_frequency)
        )
        for t in range(policy.year, min(end.year + 1, policy.contract.years)):
            share = min(end.duration, t + 1) - max(policy.duration, t)
            before, after = (self.values(self.on(t + j))["chosen"] for j in (0, 1))
            year, cover = self.year(t), Cover(policy, t, 0, at_issue=False)
            at_start = (year.funding - year.costs) * with_premiums - year.annuity * with_annuity
            interest = (1 + i) * (before + at_start - year.survival) - before - year.paid_in
            sums["interest"] += share * interest
            sums["strain"] += share * (before + year.paid_in + interest - after)
            sums["ending"] += share * (cover.main[0] - cover.main[1])
        return sums

    def death_benefit(self, t: int) -> float:
        policy = self.policy
        death, refund = policy.contract.by_year[t].mean_claim
        claim = (policy.amount + policy.bonus) * death + self.premium * refund
        return claim * policy.payer_alive

    def interest_on_a_claim(self) -> float:
        """What 1 that is paid on a death would have earned by the end of its policy year."""
        i = self.policy.basis["interest"]
        return i / log1p(i) - 1 if i and self.policy.basis["death_benefit"] == "immediate" else 0.0

    def is_guaranteed(self, t: int) -> bool:
        """Whether the annuity of policy year t is paid even if the lives die in it."""
        policy = self.policy
        reached = policy.payer_alive or policy.dead_reached
        return reached and bool(policy.contract.by_year[t].guaranteed)

    def guaranteed_after(self, death: Policy, t: int) -> float:
        """What is still guaranteed after a death in policy year t, at the end of that year."""
        policy = self.policy
        by_year, v = policy.contract.by_year, 1 / (1 + policy.basis["interest"])
        if not self.is_guaranteed(t):
            return 0.0
        left = sum(x for month, x in by_year[t].guaranteed if 12 * t + month >= death.next_month)
        for j, later in enumerate(by_year[t + 1 :]):
            left += v**j * sum(worth(later.guaranteed, v, policy.basis["fractional"]))
        return float((policy.amount + policy.bonus) * left)

    def maturity(self) -> float:
        policy, n = self.policy, self.policy.contract.years
        if policy.for_life:
            return self.death_benefit(n - 1)
        per_unit = policy.contract.by_year[n].survival
        return policy.payer_alive * (policy.amount + policy.bonus) * per_unit
