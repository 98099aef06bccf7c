"""One policy's best estimate, year by year."""

from collections.abc import Iterator

import numpy as np

from ... import sql
from ...actuarial.arrays import Floats, Ints
from ...actuarial.projection.assumptions import Scenario, ScenarioRates
from ...actuarial.projection.project import (
    CEDED_SUMS,
    COUNTS,
    FLOWS,
    PAYMENTS,
    ForecastRows,
    MonthCells,
    project,
)
from ...engine.assumptions import BestEstimateAssumptions
from ...engine.conventions import describe_assumptions
from ...engine.job import Job
from ...report.summary import aligned
from ...tasks.value.projection_groups import ProjectionGroup, projection_groups
from .derivation import Derivation
from .layout import section

AT_CLAIM = ("death_benefits", "surrenders")


def projected(
    con: sql.Connection, job: Job, assumptions: BestEstimateAssumptions, derivation: Derivation
) -> tuple[list[str], dict[str, float]]:
    """The lines, and the present values of ceding the whole sum at risk, if a treaty needs them.

    `con` has the policy's contract as the table `contracts`.
    """
    (group,), insured = projection_groups(con, job, assumptions), derivation.insured
    row = {"contract": 0, "month": derivation.policy["policy_month"], "insured": insured}
    row |= {"policies": derivation.policies, "bonus": derivation.bonus}
    row |= {"premium": derivation.first_premium}
    row |= dict.fromkeys(CEDED_SUMS if job.at_risk else (), 1.0)  # for the factors per unit
    cell = MonthCells.of({name: [value] for name, value in row.items()})
    factors, _, flows, _ = project(
        group.contracts, group.expected, cell, group.basis, group.assumed, {}
    )
    flows = {name: flows[name] for name in FLOWS}
    at_risk = {name: insured * factors[name][0] for name in ("recoveries", "risk_premiums")}
    lines = list(_by_year(job, derivation, group, flows))
    if job.forecasts:
        lines += _forecast(job, derivation, group, cell)
    return lines, at_risk


def _forecast(
    job: Job, derivation: Derivation, group: ProjectionGroup, cell: MonthCells
) -> Iterator[str]:
    from ...actuarial.projection.forecast import forecast  # which imports Numba

    place, contracts = derivation.place, group.contracts
    time = {
        "policy_year": [place.t],
        "fraction": [float(place.f)],
        "year_ahead": [place.year_ahead],
        "instalment_ahead": [place.ahead(int(contracts.frequency[0]))],
        "annuity_ahead": [place.ahead(int(contracts.annuity_frequency[0]))],
        "months_passed": [place.months_passed],
        "months_paid": [place.months_paid],
    }
    row = ForecastRows.of(vars(cell) | time | {"original_share": [0.0]})
    totals, _ = forecast(
        group.contracts, group.expected, row, group.basis, job.booked, group.assumed, []
    )
    policies, estimate = totals.policies, totals.best_estimate
    booked = totals.reserve_chosen + totals.reserve_bonus + totals.reserve_expense
    booked = booked + totals.floor_addition + totals.reserve_interest
    rows = [
        (str(year), f"{policies[year]:,.4f}", *(f"{x[year]:z,.2f}" for x in (booked, estimate)))
        for year in _years_with(policies, booked, estimate)
    ]
    yield from section("Forecast", ("shows", "what is expected so many years from now, gross"))
    yield ""
    yield from aligned([("years", "policies", "booked reserve", "best estimate"), *rows], left=0)


def _by_year(
    job: Job, derivation: Derivation, group: ProjectionGroup, flows: dict[str, Floats]
) -> Iterator[str]:
    policy, month = derivation.policy, 12 * derivation.t + derivation.place.months_passed
    rates = ScenarioRates.of(group.assumed, [Scenario()], len(flows["policies"]) // 12)
    start, claim = rates.discount[0], rates.discount_claims[0]
    values = {n: flows[n] * (claim if n in AT_CLAIM else start) for n in PAYMENTS}
    values["premiums"] = -values["premiums"]
    by_year = {name: flow.reshape(-1, 12).sum(axis=1) for name, flow in flows.items()}
    by_year["policies"], by_year["present value"] = (
        flows["policies"][::12],
        np.sum(list(values.values()), axis=0).reshape(-1, 12).sum(axis=1),
    )
    rows = [
        (
            str(year + 1),
            *(
                format(x[year], "z,.4f" if name in COUNTS else "z,.2f")
                for name, x in by_year.items()
            ),
        )
        for year in _years_with(*by_year.values())
    ]
    title = f"Best estimate, from policy month {policy['policy_month']}"
    assumed = describe_assumptions(job, policy["basis"], policy["product"])
    if "lapse" in assumed and month >= group.contracts.lapses_until(group.basis)[0]:
        assumed["lapse"] = "none, since this policy cannot lapse"
    yield from section(title, *assumed.items())
    yield ""
    yield from aligned([("year", *(name.replace("_", " ") for name in by_year)), *rows], left=0)
    yield f"  The years' present values add up to {by_year['present value'].sum():,.2f}."


def _years_with(*figures: Floats) -> Ints:
    """The years in which any figure is more than rounding. A rider has amounts and no policies."""
    sizes = np.abs(figures)
    return np.flatnonzero((sizes > 1e-9 * sizes.max(axis=1, keepdims=True)).any(axis=0))
