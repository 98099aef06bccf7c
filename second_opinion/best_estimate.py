"""One policy's published best estimate, and its share of the cash flows and the scenarios."""

from collections.abc import Mapping
from datetime import date
from math import sqrt

from . import timing
from .amounts import Figure, premiums_of
from .months import months_due, on_tables
from .mortality import Table
from .policy import Policy, RowValues, Settings, lives_of, policies, require
from .projection import FLOWS, assumed_for, months, present_values
from .reserves import DIGITS, ROUNDING
from .totals import Total

FLOW_KEYS = {
    **dict.fromkeys(["mortality", "lapse", "expenses", "commission"], 1),
    **dict.fromkeys(["inflation", "extra_deaths"], 0),
}
"""The keys of a scenario that change the cash flows, with the values that do not."""


def next_month(row: RowValues, config: Settings) -> int:
    """The monthly anniversaries, the issue included, that lie behind the valuation."""
    paid = config["booking"]["due_today"] == "paid"
    if issued := row.get("issue_date"):
        return timing.period_by_date(
            issued, date.fromisoformat(config["valuation_date"]), 12, paid
        ).payments_made
    return timing.period_by_duration(timing.snapped(row["duration"], 12), 12, paid).payments_made


def on_expected_tables(
    policy: Policy, row: RowValues, config: Settings, tables: Mapping[str, Table]
) -> Policy:
    """A policy in force on the best estimate's tables. Raises `Unsound` if they do not cover it."""
    assumed = assumed_for(config, policy.basis_name, row["product"])
    lives = lives_of(row, policy.issued, assumed, config["portfolio"]["age_rule"], tables)
    expected = on_tables(policy, lives)
    require(expected.deferral < expected.term)
    within = [policy.yearly.payments_made <= len(life.rates) for life in lives if life.alive]
    matures_today = policy.year == policy.term
    require(all(within) or (policy.last_survivor and matures_today and any(within)))
    return expected


def best_estimate(
    policy: Policy, expected: Policy, row: RowValues, config: Settings, surrender_value: Figure
) -> tuple[dict[str, Figure], list[Total]]:
    """`expected` is the policy `on_expected_tables`."""
    assumed = assumed_for(config, policy.basis_name, row["product"])
    first = next_month(row, config)
    schedule, magnified = (
        list(months_due(policy, expected, first, assumed)),
        premiums_of(policy).magnified,
    )

    def project(scenario: Settings) -> dict[str, tuple[float, ...]]:
        rows = months(expected, policies(row), schedule, assumed, scenario)
        return dict(zip(FLOWS, zip(*rows, strict=True), strict=True))

    flows = project({})
    base = present_values(flows, config["curves"][assumed["curve"]], 0, assumed["claims"])
    size = sum(map(abs, base.values())) + policy.amount + policy.bonus
    unsure = DIGITS + policy.dropped / max(
        min(filter(None, (policy.amount, policy.bonus, policy.premium)), default=1), 1e-6
    )
    allowed = 3 * ROUNDING + unsure * size * magnified
    figures = {name: Figure(value, allowed) for name, value in base.items()}
    figures["policy_month"] = Figure(first)

    totals: list[Total] = []
    for name, column in flows.items():
        slack = 100 * ROUNDING + unsure * magnified * (size + sum(map(abs, column)))
        for j in range(0, len(column), 12):
            totals.append(
                (
                    "cash_flows",
                    name,
                    j // 12 + 1,
                    Figure(sum(column[j : j + 12]), slack),
                )
            )
    can_lapse = policy.year < (policy.deferral if policy.product.is_annuity else policy.term)
    for name, scenario in config["scenarios"].items():
        curve = config["curves"][scenario["curve"] or assumed["curve"]]
        moved = any(scenario[key] != usual for key, usual in FLOW_KEYS.items())
        stressed = present_values(
            project(scenario) if moved else flows, curve, scenario["curve_shift"], assumed["claims"]
        )
        leaving = scenario["mass_lapse"] * can_lapse
        value = (1 - leaving) * stressed["best_estimate"] + leaving * (surrender_value.value or 0)
        slack = (
            2 * allowed * max(1, sum(map(abs, stressed.values())) / (size or 1))
            + surrender_value.allowed
        )
        change = value - base["best_estimate"]
        for key, amount in (
            ("best_estimate", value),
            ("change", change),
            ("adverse_change", max(change, 0)),
        ):
            totals.append(("scenarios", key, name, Figure(amount, slack)))
    return figures, totals


def life_shocks(shocks: Settings, changes: Mapping[str, Mapping[str, float]]) -> dict[str, Figure]:
    """Each risk and their total, from the book's `change` and `adverse_change` by scenario."""
    risks = {}
    for name, risk in shocks["risks"].items():
        column = "change" if risk["counts"] == "all" else "adverse_change"
        risks[name] = max(
            0, *(changes.get(scenario, {}).get(column, 0) for scenario in risk["scenarios"])
        )
    given = shocks["correlations"]
    square = sum(
        (1 if a == b else given.get(a, {}).get(b, given.get(b, {}).get(a, 0))) * risks[a] * risks[b]
        for a in risks
        for b in risks
    )
    with_total = risks | {"total": sqrt(max(0, square))}
    return {
        name: Figure(amount, ROUNDING + DIGITS * sum(risks.values()))
        for name, amount in with_total.items()
    }
