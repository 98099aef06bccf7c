"""One contract, year by year. It is valued as a portfolio with a row for each anniversary, by the
code and the rules of a run.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import sql
from ..actuarial.arrays import Floats
from ..actuarial.basis import Basis
from ..actuarial.contracts import Contracts
from ..actuarial.payments import benefit_schedule, dues_of, premiums_of
from ..actuarial.reserves import Valuation
from ..engine.assumptions import BestEstimateAssumptions
from ..engine.contracts import read_contracts
from ..engine.job import Job
from ..engine.progress import log
from ..flows.ingest import ingest_portfolio
from ..flows.value import value_each_policy
from ..readers.errors import InputError
from ..readers.portfolio.columns import AGES, TERMS, TIMES
from ..readers.settings.portfolio import PortfolioSettings
from ..store import dictionary
from ..store.columns import policy_columns
from ..tasks.ingest.questions import open_questions
from ..tasks.value.best_estimate import project_cash_flows
from ..tasks.value.forecast import forecast_book, list_policies

IN_MONTHS = re.compile(r"\s*m(onths?)?$", re.IGNORECASE)


class Quote(NamedTuple):
    contract: dict[str, Any]
    valuation: Valuation
    premiums: dict[str, float]
    years: pd.DataFrame
    """By anniversary: what the following year pays, and values before the day's payments.

    The end of a short last year is the last anniversary, and its `year` has a fraction.
    """
    present_profit: float | None = None
    """The present value of the column `profit`, which `years` has if there is a best estimate."""


def quote(job: Job, terms: Mapping[str, str]) -> Quote:
    """`terms` are cells under our column names. The contract is issued on the valuation date.

    A time such as 62m is in months, and the premium is that of the first year.
    """
    in_months = [n for n in (*TERMS, "guarantee") if IN_MONTHS.search(terms.get(n, ""))]
    terms = {**terms, **{name: IN_MONTHS.sub("", terms[name]) for name in in_months}}
    units = dict.fromkeys({"duration", *terms} & {*TIMES}, "years")
    chosen, best_estimate = job.booking.reserve, job.best_estimate
    job = replace(
        job,
        portfolio=PortfolioSettings(
            path="quote",
            values={name: {"0": "0"} for name in (*AGES, "interest")},  # 0 was typed on purpose
            units=units | dict.fromkeys(in_months, "months"),
            decimal=".",
        ),
        booking=job.booking.model_copy(update={"due_today": "unpaid"}),
        exchange_rates={},
        treaties={},
        issue_year=job.day.year,
        best_estimate=None,
    )
    if chosen == "actual" and "premium" not in terms:  # it would then be the gross reserve
        job = replace(
            job,
            booking=job.booking.model_copy(update={"reserve": "gross" if job.expenses else "net"}),
        )
    try:
        with _read(job, terms).space.results() as con:
            contract, contracts = sql.rows(con, "from contracts")[0], read_contracts(con, job)
            charged = sql.rows(con, "from cells")[0].get("premium_weight_today")
    except InputError as error:
        raise InputError(*map(_as_option, error.faults)) from None
    if "annuity_frequency" in terms and not job.products[contract["product"]].annuity:
        raise InputError(
            f"--annuity-frequency: {contract['product']} is not an annuity; leave it out, and "
            "give the premium's as --frequency"
        )
    basis = job.bases[contract["basis"]].at(contract.get("interest"))
    durations = np.minimum(np.arange(contract["term"] + 1), contracts.term_months / 12)
    cells: dict[str, Any] = {"duration": durations}
    if charged is not None:
        cells["premium"] = float(charged) * _premium_levels(contracts, basis)
    # Nobody is alive after the table's end, so those years are set aside.
    lenient = job.portfolio.model_copy(update={"on_invalid": "quarantine"})
    at_issue, job = job, _read(replace(job, portfolio=lenient), terms, cells)
    value_each_policy(job, workings=())
    with job.space.results() as con:
        rows = con.execute("from policy_reserves where status = 'in_force' order by duration").df()
        amounts = policy_columns(con).amounts

    t, first = np.ceil(rows["duration"]).to_numpy(int), rows.iloc[0]
    valuation = Valuation(contracts, basis)
    payments = {name: x[t] for name, x in _payments(valuation, first).items() if x[t].any()}
    years = pd.DataFrame({"year": t} | payments)
    roles = {name: dictionary.amounts()[name].role for name in amounts}
    values = rows[[name for name in roles if roles[name] == "value"]].dropna(axis=1, how="all")
    premiums = {name: float(first[name]) for name in roles if roles[name] == "premium"}
    quoted = Quote(contract, valuation, premiums, years.join(values))
    if best_estimate:
        quoted = _with_profit(quoted, at_issue, best_estimate.alone(), terms)
    if contracts.term_months[0] % 12:
        quoted.years["year"] = quoted.years["year"].clip(upper=durations[-1])
    quoted.years.insert(1, "age", contract["entry_age"] + quoted.years["year"])
    return quoted


def _premium_levels(contracts: Contracts, basis: Basis) -> Floats:
    """By anniversary, the column `premium` of a policy whose first yearly premium is 1."""
    term = contracts.term[0]
    year = np.minimum(np.arange(term + 1), min(contracts.premium_term[0], term) - 1)
    levels = premiums_of(contracts, basis, term).amount[year, 0]
    if not levels.all():
        raise InputError(
            "--premium: cannot be followed through a year in which the product's `premiums` are 0; "
            "leave it out, or end --premium-term before that year"
        )
    return np.asarray(levels)


def _payments(valuation: Valuation, policy: "pd.Series[Any]") -> dict[str, Floats]:
    """By policy year. An annuity's last instalment in arrears stands at the end of the term."""
    contracts, basis, years = valuation.contracts, valuation.basis, len(valuation.t)
    insured = policy["sum_insured"] + policy.get("bonus", 0)
    premium = policy.get("premium", policy.get("gross_premium", policy["net_premium"]))
    due = premiums_of(contracts, basis, years)
    death, refund, survival = benefit_schedule(contracts, basis, contracts.term, years)
    refunded = premium / valuation.frequency_loading * refund
    last = sum(s.now * dues_of(s, basis, years).last_annuity for s, _ in valuation.flows)
    payments = {
        "premium": premium * due.amount * due.share,
        "death": (valuation.t < contracts.term) * (insured * death + refunded),
        "survival": insured * survival,
        "annuity": insured * (valuation.due.annuity + (valuation.t == contracts.term) * last),
    }
    return {name: grid[:, 0] for name, grid in payments.items()}


def _with_profit(
    quoted: Quote, job: Job, assumptions: BestEstimateAssumptions, terms: Mapping[str, str]
) -> Quote:
    """A new contract has no reserve yet, so its first year also bears that of the day of issue."""
    job = replace(job, space=job.space.inner("profit"), best_estimate=assumptions)
    try:
        job = _read(replace(job, asks=False), terms)
    except InputError as error:
        log.warning("There is no expected profit: %s", _as_option(error.faults[0]))
        return quoted
    if questions := open_questions(job):  # unlike a fault of the row, a question stops it
        raise InputError(*questions)
    project_cash_flows(job, assumptions)
    list_policies.map(job, job.partitions)
    forecast_book(job, assumptions)
    with job.space.results() as con:
        future = con.execute("from forecast order by year").df()
    future.loc[0, "profit"] -= future["reserve_booked"][0] / future["discount"][0]
    years = quoted.years.merge(future[["year", "profit"]], how="outer", on="year")
    present = float((future["profit"] * future["discount"]).sum())
    return quoted._replace(years=years.fillna({"profit": 0}), present_profit=present)


def _read(job: Job, terms: Mapping[str, str], by_year: Mapping[str, Any] | None = None) -> Job:
    """The job with a portfolio of the contract at issue, or with a row for each of some years."""
    rows = pd.DataFrame({**terms, **(by_year or {"duration": [0]})})
    space = job.space.inner(str(len(rows)))
    path = space.work_table("quote")
    rows.assign(policy_id=rows.index).to_parquet(path)
    return ingest_portfolio(replace(job, space=space, by=(), files=[("quote", path)]))


def _as_option(fault: str) -> str:
    """A fault of the one row, said of the option that gave the cell. Options have no `values`."""
    fault = re.sub(r", or (set its `units`|check `decimal`).*", "", fault)
    fault = fault.replace("months; round it as your tariff does", "months; write them as in 62m")
    fault = re.sub(r"map it under `values`, or |, or map it under `values`", "", fault)
    return re.sub(r"^quote, row 1, column (\w+)", lambda m: f"--{m[1].replace('_', '-')}", fault)
