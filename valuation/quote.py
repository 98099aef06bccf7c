"""One contract, year by year. It is valued as a portfolio with a row for each anniversary, by the
code and the rules of a run.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from .. import sql
from ..actuarial.payments import benefit_schedule
from ..engine.assumptions import BestEstimateAssumptions
from ..engine.contracts import read_contracts
from ..engine.job import Job
from ..engine.progress import log
from ..flows.ingest import ingest_portfolio
from ..flows.value import value_each_policy
from ..readers.errors import InputError
from ..readers.portfolio.columns import AGES, TIMES
from ..readers.settings.portfolio import PortfolioSettings
from ..store import dictionary
from ..store.columns import policy_columns
from ..tasks.ingest.questions import open_questions
from ..tasks.value.best_estimate import project_cash_flows
from ..tasks.value.forecast import forecast_book, list_policies


class Quote(NamedTuple):
    contract: dict[str, Any]
    premiums: dict[str, float]
    years: pd.DataFrame
    """By anniversary: what the following year pays, and values before the day's payments."""
    present_profit: float | None = None
    """The present value of the column `profit`, which `years` has if there is a best estimate."""


def quote(job: Job, terms: Mapping[str, str]) -> Quote:
    """`terms` are cells under our column names. The contract is issued on the valuation date."""
    chosen, best_estimate = job.booking.reserve, job.best_estimate
    job = replace(
        job,
        portfolio=PortfolioSettings(
            path="quote",
            values={age: {"0": "0"} for age in AGES},  # a life aged 0 was typed on purpose
            units=dict.fromkeys({"duration", *terms} & {*TIMES}, "years"),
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
        with _read(job, terms, 0).space.results() as con:
            contract, contracts = sql.rows(con, "from contracts")[0], read_contracts(con, job)
    except InputError as error:
        raise InputError(*map(_as_option, error.faults)) from None
    # Nobody is alive after the table's end, so those years are set aside.
    lenient = job.portfolio.model_copy(update={"on_invalid": "quarantine"})
    at_issue, job = job, _read(replace(job, portfolio=lenient), terms, contract["term"])
    value_each_policy(job)
    with job.space.results() as con:
        rows = con.execute("from policy_reserves where status = 'in_force' order by duration").df()
        amounts = policy_columns(con).amounts
        annuity = con.table("reserve_factors").df()["annuity"][: len(rows)].to_numpy()

    t, first = rows["duration"].to_numpy(int), rows.iloc[0]
    insured = first["sum_insured"] + first.get("bonus", 0)
    premium = first.get("premium", first.get("gross_premium", first["net_premium"]))
    basis, term = job.bases[contract["basis"]], contracts.term
    schedule = benefit_schedule(contracts, basis, term, contract["term"] + 1)
    death, refund, survival = (grid[t, 0] for grid in schedule)
    payments = {
        "premium": premium * (t < contract["premium_term"]),
        "death": (t < term) * (insured * death + premium * refund),
        "survival": insured * survival,
        "annuity": insured * annuity,
    }
    years = pd.DataFrame(
        {"year": t, "age": contract["entry_age"] + t}
        | {name: x for name, x in payments.items() if x.any()}
    )
    roles = {name: dictionary.amounts()[name].role for name in amounts}
    values = rows[[name for name in roles if roles[name] == "value"]].dropna(axis=1, how="all")
    premiums = {name: float(first[name]) for name in roles if roles[name] == "premium"}
    quoted = Quote(contract, premiums, years.join(values))
    return _with_profit(quoted, at_issue, best_estimate.alone(), terms) if best_estimate else quoted


def _with_profit(
    quoted: Quote, job: Job, assumptions: BestEstimateAssumptions, terms: Mapping[str, str]
) -> Quote:
    """A new contract has no reserve yet, so its first year also bears that of the day of issue."""
    job = replace(job, space=job.space.inner("profit"), best_estimate=assumptions)
    try:
        job = _read(replace(job, asks=False), terms, 0)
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
    years["age"] = quoted.contract["entry_age"] + years["year"]  # its table may go on for longer
    present = float((future["profit"] * future["discount"]).sum())
    return quoted._replace(years=years.fillna({"profit": 0}), present_profit=present)


def _read(job: Job, terms: Mapping[str, str], years: int) -> Job:
    """The job with a portfolio of the contract on each anniversary, from 0 to `years`."""
    space = job.space.inner(str(years))
    path, durations = space.work_table("quote"), range(years + 1)
    pd.DataFrame({"policy_id": durations, "duration": durations, **terms}).to_parquet(path)
    return ingest_portfolio(replace(job, space=space, by=(), files=[("quote", path)]))


def _as_option(fault: str) -> str:
    """A fault of the one row, said of the option that gave the cell. Options have no `values`."""
    fault = re.sub(r"map it under `values`, or |, or map it under `values`", "", fault)
    return re.sub(r"^quote, row 1, column (\w+)", lambda m: f"--{m[1].replace('_', '-')}", fault)
