"""The conventions on which tools differ, in words, for `check`, `explain` and the manifest."""

from ..actuarial.basis import Basis
from ..actuarial.products import Product, Schedule
from ..readers.settings.balance_sheet import TreatySettings
from .assumptions import BestEstimateAssumptions
from .job import Job

FRACTIONAL = {
    "uniform_deaths": "uniform deaths within each year",
    "woolhouse": "Woolhouse's formula with two terms",
}
CLAIMS = {"end_of_year": "at the end of the policy year", "immediate": "at once (i/δ)"}


def conventions(basis: Basis) -> dict[str, str]:
    rules = {
        "instalments": FRACTIONAL[basis.fractional],
        "death benefits": CLAIMS[basis.death_benefit],
    }
    if basis.priced_on:
        rules["premiums and guaranteed values"] = (
            f"as priced at {100 * basis.priced_on.interest:.6g}%"
        )
    if basis.expenses:
        cap = basis.expenses.max_alpha_term
        rules["acquisition costs"] = (
            "on the premium term, which for lifelong premiums runs to the table's end"
            + (f", at most {cap} years" if cap else "")
        )
    return rules


def describe(product: Product) -> str:
    """What a product pays, per unit of sum insured."""
    schedules = {
        "on death": product.death,
        "at maturity": product.maturity,
        "a year": product.annuity,
    }
    parts = [f"{_schedule(schedule)} {when}" for when, schedule in schedules.items() if schedule]
    parts += [f"{amount:g} after {years} years" for years, amount in product.survival]
    if product.refund:
        parts.append(f"{product.refund:g} of the premiums back on death")
    return "; ".join(parts + ["no surrender"] * (not product.surrender))


def _schedule(schedule: Schedule) -> str:
    if schedule.loan_interest is not None:
        return f"the balance of a loan at {100 * schedule.loan_interest:g}%"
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
