"""One policy's stay on the book, rolled forward a policy year at a time.

The pipeline works out the expected death strain from the death rates. Here it is what is left of
the change in the reserve, once the payments and the interest have been taken out.
"""

from dataclasses import replace
from math import log1p
from typing import NamedTuple

from .amounts import amounts, premiums_of
from .payments import Cover, instalments, running_cost
from .policy import Policy, Settings
from .reserves import loading
from .timing import Period

Time = tuple[Period, Period]
"""A point in a policy's life, counted in years and in its instalments."""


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
    return Period(t, t, 0.0), Period(t * policy.frequency, t * policy.frequency, 0.0)


def moved(policy: Policy, time: Time) -> Policy:
    """The policy at another time within its term, with its lives as they are."""
    if time[0].elapsed >= policy.term:
        time = anniversary(policy, policy.term)
    if time[0].elapsed < 0:
        time = anniversary(policy, 0)
    seen = policy.year if policy.seen_in is None else policy.seen_in
    priced = policy.priced and replace(
        policy.priced, yearly=time[0], instalments=time[1], seen_in=seen
    )
    return replace(policy, yearly=time[0], instalments=time[1], seen_in=seen, priced=priced)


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
        cover, total = Cover(policy, t, 0, at_issue=False), policy.amount + policy.bonus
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
        paying = cover.main[0] * (t < policy.premium_term)
        _, _, annuity, survival = policy.benefits[t]
        return Year(
            paying * self.premium,
            paying * tariff,
            paying * funding,
            has_costs * policy.amount * running_cost(policy, t) * cover.living(0),
            total * annuity * cover.drawn(0, t),
            total * survival * cover.main[0],
        )

    def payments(self, start: Policy, end: Policy) -> Year:
        """What falls due between two times, one instalment after another."""
        k, j = self.policy.frequency, self.policy.premium_frequency
        years = {t: self.year(t) for t in range(start.year, min(end.year + 1, self.policy.term))}

        def due(name: str, first: Period, last: Period, a_year: int) -> float:
            numbers = range(first.payments_made, last.payments_made)
            return float(sum(getattr(years[n // a_year], name) / a_year for n in numbers))

        with_premiums = (start.premium_period, end.premium_period, j)
        return Year(
            due("premium", *with_premiums),
            due("tariff", *with_premiums),
            due("funding", *with_premiums),
            due("costs", *with_premiums),
            due("annuity", start.instalments, end.instalments, k),
            due("survival", start.yearly, end.yearly, 1),
        )

    def accrued(self, end: Policy) -> dict[str, float]:
        """The `interest`, the expected `strain` and the chance of `ending`, from the start."""
        policy, sums = self.policy, dict.fromkeys(["interest", "strain", "ending"], 0.0)
        i, method = policy.basis["interest"], policy.basis["fractional"]
        with_premiums, with_annuity = (
            sum(instalments(k, 1 / (1 + i), method))
            for k in (policy.premium_frequency, policy.frequency)
        )
        for t in range(policy.year, min(end.year + 1, policy.term)):
            share = min(end.yearly.elapsed, t + 1) - max(policy.yearly.elapsed, t)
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
        death, refund = policy.benefits[t][:2]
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
        return reached and policy.deferral <= t < policy.deferral + policy.guarantee

    def guaranteed_after(self, death: Policy, t: int) -> float:
        """What is still guaranteed after a death in policy year t, at the end of that year."""
        policy = self.policy
        first, k, v = policy.deferral, policy.frequency, 1 / (1 + policy.basis["interest"])
        if not self.is_guaranteed(t):
            return 0.0
        left = (k * (t + 1) - death.instalments.payments_made) / k * policy.benefits[t][2]
        a_year = sum(instalments(k, v, policy.basis["fractional"]))
        for j, later in enumerate(range(t + 1, first + policy.guarantee)):
            left += v**j * a_year * policy.benefits[later][2]
        return float((policy.amount + policy.bonus) * left)

    def maturity(self) -> float:
        policy, n = self.policy, self.policy.term
        if policy.for_life:
            return self.death_benefit(n - 1)
        per_unit = policy.product.amount("maturity", n, n) + policy.product.survival(n)
        return policy.payer_alive * (policy.amount + policy.bonus) * per_unit
