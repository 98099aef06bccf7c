"""The figures that a run publishes only as totals: one policy's share of them, and a table's sums.

Each is named by its table, its column and its row.
"""

from collections.abc import Iterator
from itertools import accumulate

from .ahead import drawn, paid_ahead
from .amounts import Figure, basis_of, premiums_of
from .contract import total
from .mortality import Table, scaled
from .payments import Assumptions, Cover, claim_due, payments
from .policy import Policy, Settings
from .reserves import DIGITS, Mixture, Premiums, Reserves

Total = tuple[str, str, float | str, Figure]


def interest_rates(basis: Settings, config: Settings) -> set[float]:
    given, shifts = config["sensitivity"]["interest"], config["sensitivity"]["interest_shifts"]
    if given is None and shifts is None:
        shifts = (-0.005, 0.005)
    return {_shifted(basis["interest"], step) for step in shifts or ()} | set(given or ())


def _shifted(rate: float, step: float) -> float:
    return min(max(round(rate + step, 10), -0.1), 0.2)


def sensitivities(policy: Policy, config: Settings) -> Iterator[Total]:
    """A row with a rate of interest of its own moves by as much as its basis."""
    i, basis = policy.basis["interest"], config["bases"][policy.basis_name]
    usual = basis["interest"]
    held, named = premiums_of(policy), config["portfolio"]["optional_columns"]
    stresses = [
        ("interest", rate, Assumptions(rate if i == usual else _shifted(i, rate - usual)))
        for rate in interest_rates(basis, config)
    ]
    stresses += [
        ("mortality", e, Assumptions(i, e)) for e in set(config["sensitivity"]["mortality"])
    ]
    for kind, row, assumptions in stresses:
        stressed = Reserves(policy, assumptions)
        recomputed = held if policy.priced else Premiums(policy, assumptions)
        reserves = {
            "reserve_exact": policy.amount * stressed.net(recomputed),
            "reserve_held": policy.amount * stressed.net(held),
        }
        if "premium" in named:
            reserves["reserve_actual"] = stressed.actual(held)
        if "bonus" in named:
            reserves["reserve_bonus"] = stressed.of(Mixture(policy.bonus))
        allowed = 5 * (
            stressed.allowed(held) + stressed.allowed(recomputed if recomputed.net >= 0 else held)
        )
        for column, reserve in reserves.items():
            yield f"{kind}_sensitivity", column, row, Figure(reserve, allowed)


def run_off(policy: Policy) -> dict[tuple[str, int], float]:
    """By column and year. Like its reserve, a policy between anniversaries is a mixture of itself
    on the last one and on the next, less what has been paid for in advance.
    """
    valued, premiums = basis_of(policy), premiums_of(policy)
    contract, t, v = policy.contract, policy.year, 1 / (1 + valued.interest)
    at_once, under_way = contract.claims_at_once, policy.dates_passed > 0
    totals: dict[tuple[str, int], float] = {}

    def add(column: str, year: int, unit: float) -> None:
        totals[column, year] = totals.get((column, year), 0) + policy.amount * unit

    for start, weight in ((t, 1 - policy.fraction), (t + 1, policy.fraction)):
        first = start - t + (not under_way)  # year 0 is the rest of a policy year under way
        claim, refund = claim_due(policy, start)
        for suffix, on in (("", Assumptions(0.0)), ("_discounted", valued)):
            outgo = []
            for j, (living, deaths, refunds, paid, _) in enumerate(payments(policy, start, on)):
                living += (j == 0) * (claim + premiums.refunded * refund)
                deaths += premiums.refunded * refunds
                add(f"benefits{suffix}", first + j, weight * living)
                add(f"benefits{suffix}", first + j + (not at_once), weight * deaths)
                add(f"premiums{suffix}", first + j, weight * premiums.net * paid)
                outgo.append(living + deaths - premiums.net * paid)
        for j, to_come in enumerate(reversed(list(accumulate(reversed(outgo))))):
            if not (under_way and start == t and t + j == contract.years):  # matured by then
                years = min(j, max(contract.term / 12 - start, 0))
                add("reserve", j + 1, weight * to_come / v**years)

    ahead = paid_ahead(policy, 0)
    benefits = ahead.benefits + premiums.refunded * ahead.refunds
    add("reserve", 1, premiums.net * ahead.premiums - benefits)
    for suffix in ("", "_discounted") if t < contract.years else ():
        add(f"premiums{suffix}", 0, -premiums.net * ahead.premiums)
        add(f"benefits{suffix}", 0, -benefits)

    # In later years, the same part of each year's payments counts as paid in advance.
    cover, part = Cover(policy, t, 0, at_issue=False), {k: x.ahead for k, x in policy.time.items()}
    for j, year in enumerate(contract.by_year[t + 1 : -1], 1):
        level = policy.product.premium_level(t + j) if year.premiums else 0
        paid_in = premiums.net * level * part[contract.premium_frequency] - year.survival * part[1]
        annuity = total(drawn(year, cover, j)) * part[contract.annuity_frequency]
        add("reserve", j + 1, cover.main[j] * paid_in - annuity)
    return totals | {("reserve", 0): totals["reserve", 1]}


def derived_columns(table: Table, basis: Settings, year: int) -> dict[str, Figure]:
    """N and M over D at the table's first age, and its annuity in arrears without the factor."""
    v, ages = 1 / (1 + basis["interest"]), [x for x in table.ultimate if x >= table.age_shift]
    rates = [table.in_year(table.ultimate[x], x, year) for x in ages]
    annuity_due = assurance = unscaled = 0.0
    for given in reversed(rates):
        q = scaled(given, basis["mortality_factor"])
        annuity_due = 1 + v * (1 - q) * annuity_due
        assurance = v * q + v * (1 - q) * assurance
        unscaled = v * (1 - given) * (1 + unscaled)
    columns = {"Nx / Dx": annuity_due, "Mx / Dx": assurance, "annuity_in_arrears": unscaled}
    return {name: Figure(value, DIGITS * (1 + value)) for name, value in columns.items()}
