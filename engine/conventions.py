"""The conventions on which tools differ, in words, for `check`, `explain` and the manifest."""

from dataclasses import replace
from typing import Any

from .. import sql
from ..actuarial.basis import Basis, Expenses
from ..actuarial.products import Product, Schedule
from ..readers.portfolio.units import span
from ..readers.settings.balance_sheet import TreatySettings
from .assumptions import BestEstimateAssumptions
from .job import Job

FRACTIONAL = {
    "uniform_deaths": "uniform deaths within each year",
    "woolhouse": "Woolhouse's formula with two terms",
}
CLAIMS = {"end_of_year": "at the end of the policy year", "immediate": "at once (i/δ)"}


def percent(share: float) -> str:
    return f"{100 * share:.6g}%"


def conventions(basis: Basis) -> dict[str, str]:
    rules = {
        "instalments": FRACTIONAL[basis.fractional],
        "death benefits": CLAIMS[basis.death_benefit],
    }
    if basis.priced_on:
        rules["premiums and guaranteed values"] = (
            f"as priced at {percent(basis.priced_on.interest)}"
        )
    if basis.expenses:
        cap = basis.expenses.max_alpha_term
        rules["acquisition costs"] = (
            "on the premium term, which for lifelong premiums runs to the table's end"
            + (f", at most {cap} years" if cap else "")
        )
    tariff = basis.tariff or basis
    if loadings := _loadings(tariff.expenses or Expenses()):
        rules["the gross premium includes"] = loadings
    if isinstance(basis.deduction, tuple):
        by_year = ", ".join(map(percent, basis.deduction))
        rules["surrender deduction"] = f"{by_year}, … by policy year"
    if tariff.surrender_spread:
        years = span(12 * tariff.surrender_spread)
        rules["surrender values"] = f"with the Zillmer costs spread over {years}"
    return rules


def _loadings(loads: Expenses) -> str:
    """Those that are easily given in a wrong unit, or that do not go with the sum insured."""
    parts = {
        f"{percent(loads.alpha_sum)} of the sum insured at issue": loads.alpha_sum,
        f"{loads.initial:,.2f} a policy at issue": loads.initial,
        f"a fee of {loads.fee:,.2f} a policy and year": loads.fee,
    }
    for k, share in sorted(loads.frequency_loading.items()):
        parts[f"{percent(share)} more at frequency {k}"] = share
    return ", ".join(text for text, amount in parts.items() if amount)


def own_rates(con: sql.Connection, job: Job, basis: str) -> dict[str, str]:
    """The rates that rows in force on a basis have of their own, if any have."""
    if not job.has("interest"):
        return {}
    query = (
        "select sum(input_rows), min(interest), max(interest) "
        "from contracts join cells using (contract_id) where basis = ? and interest is not null"
    )
    ((rows, low, high),) = con.execute(query, [basis]).fetchall()
    if not rows:
        return {}
    rates = percent(low) if low == high else f"from {percent(low)} to {percent(high)}"
    return {"own interest": f"{rates} on {rows:,} of the rows, in place of the basis's"}


def describe(product: Product, own_rate: float | None = None) -> str:
    """What a product pays, per unit of sum insured. `own_rate` is a policy's `benefit_rate`."""
    schedules = {
        "on death": product.death,
        "at maturity": product.maturity,
        "a year" + ", in arrears" * product.arrears: product.annuity,
    }
    parts = [f"{_schedule(x, own_rate)} {when}" for when, x in schedules.items() if x]
    parts += [f"{amount:g} after {years} years" for years, amount in product.survival]
    if product.refund:
        grown = f", with {percent(product.refund_interest)} a year" * bool(product.refund_interest)
        parts.append(f"{product.refund:g} of the premiums back on death{grown}")
    if not product.premiums.is_level:
        parts.append(f"premiums by year in the proportions {_schedule(product.premiums)}")
    return "; ".join(parts + ["no surrender"] * (not product.surrender))


def _schedule(schedule: Schedule, own_rate: float | None = None) -> str:
    if schedule.law and own_rate is not None:
        changes: dict[str, Any] = {schedule.law: own_rate}
        schedule = replace(schedule, **changes)
    if schedule.loan_interest is not None:
        repaid = f" with {schedule.repayments} repayments a year" * (schedule.repayments > 1)
        return f"the balance of a loan at {percent(schedule.loan_interest)}{repaid}"
    if schedule.growth or schedule.increase:
        return f"{1 + schedule.growth:g}^t" if schedule.growth else f"1{schedule.increase:+g}·t"
    return ", ".join(f"{amount:g}" for amount in schedule.by_year) + ", …" * (not schedule.is_level)


def describe_assumptions(job: Job, basis: str, product: str) -> dict[str, str]:
    """What the best estimate of a product on a basis is set to assume."""
    given = job.best_estimate.settings.assumed(basis, product) if job.best_estimate else {}
    labels = {"per_policy": "expenses a policy", "premium": "expenses, of premium"}
    return {"table": "the basis's"} | {
        labels.get(key, key.replace("_", " ")): _setting(value) for key, value in given.items()
    }


def describe_margin(assumptions: BestEstimateAssumptions) -> dict[str, str]:
    margin = assumptions.risk_margin
    assert margin
    return {
        "cost of capital": f"{100 * margin.cost:g}% a year",
        "weight of year y": f"{margin.taper:g}^y, and at least {margin.floor:g}",
        "discounted on": f"curve {assumptions.margin_curve}",
        "shocks": ", ".join(assumptions.future_shocks),
    }


def _setting(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key}: {item}" for key, item in value.items())
    return ", ".join(map(str, value)) if isinstance(value, tuple) else str(value)


def describe_treaty(treaty: TreatySettings) -> dict[str, str]:
    covers = [f"{column} {' or '.join(values)}" for column, values in treaty.covers.items()]
    covers += [f"issued from {treaty.issued_from}"] * bool(treaty.issued_from)
    covers += [f"issued to {treaty.issued_to}"] * bool(treaty.issued_to)
    takes = "the row's own share" if treaty.share else f"{100 * (treaty.quota or 1):g}%"
    takes += " of the sum that is left"
    takes += f" above {treaty.retention:,.2f}" if treaty.retention else ""
    takes += f", counting at most {treaty.capacity:,.2f}" if treaty.capacity else ""
    takes += f", for each {treaty.retention_by} as a whole" if treaty.retention_by else ""
    terms = f"original terms, with a commission of {100 * (treaty.commission or 0):g}%"
    if treaty.risk_premium is not None:
        terms = f"a risk premium of {treaty.risk_premium:g} times the basis's death rates"
    return {"covers": "; ".join(covers) or "every policy", "takes": takes, "on": terms}
