"""One policy's stay on the book, rolled forward a policy year at a time.

The pipeline works out the expected death strain from the death rates. Here it is what is left of
the change in the reserve over a year, once the payments and the interest have been taken out.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from math import expm1, log1p
from statistics import fmean
from typing import NamedTuple

from .ahead import drawn, paid_ahead
from .amounts import amounts, premiums_of
from .contract import Payments, total
from .payments import Cover, worth
from .policy import Policy, Settings
from .reserves import loading
from .timing import Time, at_month


class Year(NamedTuple):
    """A policy year's payments, or some of them.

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


def years_between(start: Policy, end: Policy) -> Iterator[tuple[int, float]]:
    """Each policy year between two times, with the share of it that lies between them."""
    for t in range(start.year, min(end.year + 1, end.contract.years)):
        yield t, (end.fraction if t == end.year else 1) - start.fraction * (t == start.year)


class Stay:
    """`policy` stands at the start. The reserve is the one that `config` books."""

    def __init__(self, policy: Policy, config: Settings) -> None:
        self.policy, self.config, self.premiums = policy, config, premiums_of(policy)
        self.computed = self.premiums.frequency_factor * self.premiums.computed
        self.premium = self.computed if policy.premium is None else policy.premium
        self.unloaded = self.premiums.unloaded(policy.premium)
        self.insured, self.growth = policy.amount + policy.bonus, 1 + policy.basis["interest"]
        self.in_the_reserve = {"actual": self.unloaded, "gross": self.premiums.computed}.get(
            config["booking"]["reserve"], policy.amount * self.premiums.gross
        )
        """The gross premium that the reserve expects to be paid, and to refund."""

    def values(self, at: Policy) -> dict[str, float]:
        """The published amounts, and `chosen`: the reserve before its floor."""
        figures = {name: figure.value or 0 for name, figure in amounts(at, self.config).items()}
        added = figures["floor_addition"] + figures["reserve_interest"]
        return figures | {"chosen": figures["reserve_booked"] - added}

    def on(self, t: int) -> Policy:
        return moved(self.policy, anniversary(self.policy, t))

    def length(self, t: int) -> float:
        return self.policy.contract.by_year[t].months / 12

    def worth(self, payments: Payments) -> tuple[float, float]:
        return worth(payments, 1 / self.growth, self.policy.basis["fractional"])

    def year(self, t: int, add: Callable[[Payments], float] = total) -> Year:
        """`add` makes one amount of a stream's payments in the policy year t."""
        policy, premiums, booking = self.policy, self.premiums, self.config["booking"]
        cover, (renewal, more) = Cover(policy, t, 0, at_issue=False), premiums.preliminary_term
        kept = (1 - loading(policy, "beta")) * self.in_the_reserve
        funding = {
            "net": policy.amount * premiums.net,
            "zillmer": policy.amount * premiums.zillmer,
            "fpt": policy.amount * (renewal + more * (t == 0)),
        }.get(booking["reserve"], kept - policy.policies * loading(policy, "fee"))
        funding += booking["running_costs"] * policy.amount * premiums.expense
        has_costs = booking["running_costs"] or booking["reserve"] in ("gross", "actual")
        tariff = self.computed
        if booking["reserve"] == "actual":
            tariff = self.premium
        elif not (policy.priced or policy).basis["expenses"]:
            tariff = max(tariff, self.premium)
        due = policy.contract.by_year[t]
        paying = cover.main[0] * add(due.premiums)
        return Year(
            paying * self.premium,
            paying * tariff,
            paying * funding,
            has_costs * policy.amount * add(due.costs) * cover.living[0],
            self.insured * add(drawn(due, cover, 0)),
            self.insured * add(((0, due.survival),)) * cover.main[0],
        )

    def payments(self, start: Policy, end: Policy) -> Year:
        """What falls due between two times, one instalment after another."""
        dates = range(start.next_month, end.next_month)

        def due_in(t: int) -> Year:
            return self.year(t, lambda due: sum(x for month, x in due if 12 * t + month in dates))

        nothing = [0.0] * len(Year._fields)
        years = (due_in(t) for t, _ in years_between(start, end))
        return Year(*map(sum, zip(nothing, *years, strict=True)))

    def accrued(self, end: Policy) -> dict[str, float]:
        """The `interest`, the expected `strain` and the chance of `ending`, from the start."""
        policy, sums = self.policy, dict.fromkeys(["interest", "strain", "ending"], 0.0)
        for t, share in years_between(policy, end):
            before, after = (self.values(self.on(t + j))["chosen"] for j in (0, 1))
            paid_in, cover = self.year(t).paid_in, Cover(policy, t, 0, at_issue=False)
            at_start = self.year(t, lambda due: sum(self.worth(due))).paid_in
            interest = self.growth ** self.length(t) * (before + at_start) - before - paid_in
            sums["interest"] += share * interest
            sums["strain"] += share * (before + paid_in + interest - after)
            sums["ending"] += share * self.length(t) * (cover.main[0] - cover.main[1])
        for sign, ahead in ((1, paid_ahead(end, 0.0)), (-1, paid_ahead(policy, 0.0))):
            claims = self.insured * ahead.deaths + self.in_the_reserve * ahead.refunds
            sums["strain"] += sign * claims
        return sums

    def claims(self, t: int, premium: float) -> list[float]:
        """For a death in each month of the policy year t, if it refunds this premium."""
        year = self.policy.contract.by_year[t]
        return [
            self.policy.payer_alive * (self.insured * death + premium * refund)
            for death, refund in zip(year.deaths, year.refunds, strict=True)
        ]

    def death_benefit(self, month: int) -> float:
        return self.claims(month // 12, self.unloaded)[month % 12]

    def interest_on_claims(self, t: int) -> list[float]:
        """What 1 that is paid on a death in each month would have earned by the year's end."""
        contract, force = self.policy.contract, log1p(self.policy.basis["interest"]) / 12
        months_left = range(contract.by_year[t].months, 0, -1)
        if not (force and contract.claims_at_once):
            return [0.0 for _ in months_left]
        return [(expm1(force * n) - expm1(force * (n - 1))) / force - 1 for n in months_left]

    def is_guaranteed(self, month: int) -> bool:
        """Whether a death in this month leaves the guaranteed instalments to be paid."""
        policy = self.policy
        reached = policy.payer_alive or policy.dead_reached
        return reached and month >= policy.contract.deferral

    def guaranteed_after(self, death: Policy, month: int) -> float:
        """What is still guaranteed after a death in this month, at the end of its policy year."""
        if not self.is_guaranteed(month):
            return 0.0
        by_year, t, discount = self.policy.contract.by_year, month // 12, 1.0
        left = sum(x for date, x in by_year[t].guaranteed if 12 * t + date >= death.next_month)
        for later in range(t + 1, len(by_year)):
            left += discount * sum(self.worth(by_year[later].guaranteed))
            discount /= self.growth ** self.length(later)
        return float(self.insured * left)

    def maturity(self) -> float:
        """What is due at the end of the term, with any last instalment in arrears."""
        policy, n = self.policy, self.policy.contract.years
        last = policy.contract.by_year[n]
        in_arrears = self.insured * total(drawn(last, Cover(policy, n, 0, at_issue=False), 0))
        if policy.for_life:
            return in_arrears + fmean(self.claims(n - 1, self.unloaded))
        return in_arrears + policy.payer_alive * self.insured * last.survival
