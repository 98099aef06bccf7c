"""One policy's published best estimate, and its share of the cash flows and the scenarios."""

from collections.abc import Mapping, Sequence
from math import sqrt
from typing import NamedTuple

from .amounts import Figure, premiums_of
from .months import months_due, on_tables
from .mortality import Table
from .policy import Policy, RowValues, Settings, lives_of, require
from .projection import AT_RISK, FLOWS, assumed_for, months, present_values
from .reinsurance import Cession, Flows, ceded_flows, on_original_terms, sums_at_risk
from .reserves import DIGITS, ROUNDING
from .totals import Total

FLOW_KEYS = {
    **dict.fromkeys(["mortality", "lapse", "expenses", "commission"], 1),
    **dict.fromkeys(["inflation", "extra_deaths"], 0),
}
"""The keys of a scenario that change the cash flows, with the values that do not."""


def on_expected_tables(
    policy: Policy, row: RowValues, config: Settings, tables: Mapping[str, Table]
) -> Policy:
    """A policy in force on the best estimate's tables. Raises `Unsound` if they do not cover it."""
    assumed = assumed_for(config, policy.basis_name, row["product"])
    lives = lives_of(row, policy.issued, assumed, config["portfolio"]["age_rule"], tables)
    expected = on_tables(policy, lives)
    require(expected.contract.deferral < expected.contract.term)
    within = [policy.next_month <= 12 * len(life.rates) for life in lives if life.alive]
    matures_today = policy.year == policy.contract.years
    require(all(within) or (policy.last_survivor and matures_today and any(within)))
    return expected


class Outset(NamedTuple):
    """Where a projection starts. `at_risk` has any ceded sums at risk, by policy year."""

    month: int
    policies: float
    assumed: Settings
    at_risk: list[float]


def outset_of(policy: Policy, row: RowValues, config: Settings, ceded: Sequence[Cession]) -> Outset:
    at_a_risk_premium = any(cession.risk_premium is not None for cession in ceded)
    return Outset(
        policy.next_month,
        policy.policies,
        assumed_for(config, policy.basis_name, row["product"]),
        sums_at_risk(policy, policy.year) if at_a_risk_premium else [],
    )


class Estimate(NamedTuple):
    figures: dict[str, Figure]
    totals: list[Total]
    ceded: dict[str, float]
    """By treaty, the ceded best estimate."""


def best_estimate(
    policy: Policy,
    expected: Policy,
    outset: Outset,
    config: Settings,
    surrender_value: Figure,
    ceded: Sequence[Cession],
) -> Estimate:
    """`expected` is the policy `on_expected_tables`."""
    first, count, assumed, at_risk = outset
    schedule = list(months_due(policy, expected, first, assumed))

    def project(scenario: Settings) -> Flows:
        rows = months(expected, count, schedule, assumed, scenario, policy.lives, at_risk)
        return dict(zip((*FLOWS, *AT_RISK), zip(*rows, strict=True), strict=True))

    def value(flows: Flows, scenario: Settings) -> dict[str, float]:
        curve = config["curves"][scenario.get("curve") or assumed["curve"]]
        return present_values(flows, curve, scenario.get("curve_shift", 0), assumed["claims"])

    flows = project({})
    base = value(flows, {})
    size = sum(map(abs, base.values())) + policy.amount + policy.bonus
    smallest = min(filter(None, (policy.amount, policy.bonus, policy.premium)), default=1)
    unsure = (DIGITS + policy.dropped / max(smallest, 1e-6)) * premiums_of(policy).magnified
    allowed = 3 * ROUNDING + unsure * size
    figures = {name: Figure(amount, allowed) for name, amount in base.items()}
    figures["policy_month"] = Figure(first)

    published = {name: flows[name] for name in FLOWS}
    if config["treaties"]:
        published |= {f"ceded_{name}": flow for name, flow in ceded_flows(flows, ceded).items()}
    totals: list[Total] = []
    for name, column in published.items():
        slack = 100 * ROUNDING + unsure * (size + sum(map(abs, column)))
        for j in range(0, len(column), 12):
            totals.append(("cash_flows", name, j // 12 + 1, Figure(sum(column[j : j + 12]), slack)))

    by_treaty = {c.name: value(ceded_flows(flows, [c]), {})["best_estimate"] for c in ceded}
    can_lapse = policy.can_lapse(policy.month)
    for name, scenario in config["scenarios"].items():
        moved = any(scenario[key] != usual for key, usual in FLOW_KEYS.items())
        stressed_flows = project(scenario) if moved else flows
        stressed = value(stressed_flows, scenario)
        leaving, cash = scenario["mass_lapse"] * can_lapse, surrender_value.value or 0
        gross = (1 - leaving) * stressed["best_estimate"] + leaving * cash
        change = gross - base["best_estimate"]
        columns = {"best_estimate": gross, "change": change, "adverse_change": max(change, 0)}
        if config["treaties"]:
            staying = value(ceded_flows(stressed_flows, ceded), scenario)["best_estimate"]
            taken = (1 - leaving) * staying + leaving * on_original_terms(ceded) * cash
            columns["best_estimate_ceded"] = taken
            columns["change_ceded"] = taken - sum(by_treaty.values())
        slack = 2 * allowed * max(1, sum(map(abs, stressed.values())) / (size or 1))
        slack += surrender_value.allowed
        totals += [("scenarios", key, name, Figure(x, slack)) for key, x in columns.items()]
    return Estimate(figures, totals, by_treaty)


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
