"""The figures that a run publishes only as totals: one policy's share of them, and a table's sums.

Each is named by its table, its column and its row.
"""

from collections.abc import Iterator
from itertools import accumulate

from .amounts import DIGITS, Figure, Reserves
from .mortality import Table, scaled
from .payments import Assumptions, in_force, payments
from .policy import Policy, Settings

Total = tuple[str, str, float, Figure]


def interest_rates(basis: Settings, config: Settings) -> set[float]:
    if (given := config["sensitivity"]["interest"]) is not None:
        return set(given)
    return {min(max(round(basis["interest"] + step, 10), -0.1), 0.2) for step in (-0.005, 0.005)}


def sensitivities(policy: Policy, config: Settings) -> Iterator[Total]:
    i = policy.basis["interest"]
    held = Reserves(policy, Assumptions(i))
    stresses = [
        ("interest", rate, Assumptions(rate)) for rate in interest_rates(policy.basis, config)
    ]
    stresses += [
        ("mortality", e, Assumptions(i, e)) for e in set(config["sensitivity"]["mortality"])
    ]
    for kind, row, assumptions in stresses:
        stressed = Reserves(policy, assumptions)
        allowed = 5 * (stressed.allowed + held.allowed * (1 + stressed.last.premiums))
        for column, priced in (("reserve_exact", stressed), ("reserve_held", held)):
            reserve = policy.amount * stressed.reserve(priced.net_premium)
            yield f"{kind}_sensitivity", column, row, Figure(reserve, allowed)


def run_off(policy: Policy) -> dict[tuple[str, int], float]:
    """By column and year. Like its reserve, a policy between anniversaries is a mixture of itself
    on the last one and on the next, less what has been paid for in advance.
    """
    valued, nominal = Assumptions(policy.basis["interest"]), Assumptions(0.0)
    own, t, v = Reserves(policy, valued), policy.year, 1 / (1 + valued.interest)
    under_way = policy.yearly.payments_made > t
    found: dict[tuple[str, int], float] = {}

    def add(column: str, year: int, unit: float) -> None:
        found[column, year] = found.get((column, year), 0) + policy.amount * unit

    for start, weight in ((t, 1 - policy.fraction), (t + 1, policy.fraction)):
        first = start - t + (not under_way)  # year 0 is the rest of a policy year under way
        for suffix, on in (("", nominal), ("_discounted", valued)):
            paid = payments(policy, start, on)
            for year, (benefit, claim, premium, _) in enumerate(zip(*paid, strict=True), first):
                add(f"benefits{suffix}", year, weight * benefit)
                add(f"benefits{suffix}", year + 1, weight * claim)
                add(f"premiums{suffix}", year, weight * own.net_premium * premium)
        outgo = [b + c - own.net_premium * p for b, c, p, _ in zip(*paid, strict=True)]
        for j, to_come in enumerate(reversed(list(accumulate(reversed(outgo))))):
            if not (under_way and start == t and t + j == policy.term):  # matured by then
                add("reserve", j + 1, weight * to_come / v**j)

    premium_ahead, annuity_ahead = own.net_premium * policy.premium_period.ahead, 0.0
    for j, lasting in enumerate(in_force(policy, t, False, 0)[:-1]):
        premium = premium_ahead * (t + j < policy.premium_term)
        if t + j >= policy.deferral:
            annuity_ahead = policy.product.annuity * policy.instalments.ahead
        add("reserve", j + 1, lasting * (premium - annuity_ahead))
        if j == 0:
            for suffix in ("", "_discounted"):
                add(f"premiums{suffix}", 0, -premium)
                add(f"benefits{suffix}", 0, -annuity_ahead)
    return found | {("reserve", 0): found["reserve", 1]}


def derived_columns(table: Table, basis: Settings, year: int) -> dict[str, Figure]:
    """N and M over D at the table's first age, and its annuity in arrears without the factor."""
    v, ages = 1 / (1 + basis["interest"]), [x for x in table.ultimate if x >= table.age_shift]
    rates = [scaled(table.ultimate[x], table.improvement(x, year)) for x in ages]
    annuity_due = assurance = unscaled = 0.0
    for given in reversed(rates):
        q = scaled(given, basis["mortality_factor"])
        annuity_due = 1 + v * (1 - q) * annuity_due
        assurance = v * q + v * (1 - q) * assurance
        unscaled = v * (1 - given) * (1 + unscaled)
    found = {"Nx / Dx": annuity_due, "Mx / Dx": assurance, "annuity_in_arrears": unscaled}
    return {name: Figure(value, DIGITS * (1 + value)) for name, value in found.items()}
