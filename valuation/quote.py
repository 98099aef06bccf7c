"""One contract, year by year. It is valued as a portfolio with a row for each anniversary, by the
code and the rules of a run.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..actuarial.products import amounts
from ..readers.errors import InputError
from ..readers.portfolio.columns import OPTIONAL_COLUMNS, TIMES
from ..readers.settings.portfolio import PortfolioSettings
from ..readers.settings.results import BookingSettings
from .ingest import ingest
from .job import Job
from .value import value

PREMIUMS = ("net_premium", "zillmer_premium", "gross_premium", "premium_gap")
LEFT_OUT = ("unearned_premium", "premium_in_force", "reserve_f", "floor_addition")


class Quote(NamedTuple):
    contract: dict[str, Any]
    premiums: dict[str, float]
    years: pd.DataFrame
    """By anniversary: what the following year pays, and values before the day's payments."""


def quote(job: Job, terms: Mapping[str, str]) -> Quote:
    """`terms` are cells under our column names. The contract is issued on the valuation date."""
    named = {name: name for name in OPTIONAL_COLUMNS if name in terms}
    chosen = job.booking.reserve
    job = replace(
        job,
        portfolio=PortfolioSettings(
            path="quote",
            columns=named,
            units=dict.fromkeys({"duration", *terms} & {*TIMES}, "years"),
            decimal=".",
        ),
        booking=BookingSettings(reserve=chosen, floor=job.booking.floor),
        issue_year=job.day.year,
        outlook=None,
    )
    if chosen == "actual" and "premium" not in terms:  # it would then be the gross reserve
        job = replace(
            job,
            booking=job.booking.model_copy(update={"reserve": "gross" if job.expenses else "net"}),
        )
    try:
        contract = {str(k): x for k, x in _tables(job, terms, 0, "contracts")[0].iloc[0].items()}
    except InputError as error:
        raise InputError(*map(_as_option, error.faults)) from None
    # Nobody is alive after the table's end, so those years are set aside.
    job = replace(job, portfolio=job.portfolio.model_copy(update={"on_invalid": "quarantine"}))
    rows, factors = _tables(job, terms, contract["term"], "policy_reserves", "reserve_factors")
    rows = rows[rows["status"] == "in_force"].reset_index(drop=True)
    names = list(
        rows.columns[
            list(rows.columns).index("net_premium") : list(rows.columns).index("contract_id")
        ]
    )

    t, n, m = rows["duration"].to_numpy(int), np.array([contract["term"]]), contract["premium_term"]
    product, first = job.products[contract["product"]], rows.iloc[0]
    insured = first["sum_insured"] + first.get("bonus", 0)
    premium = first.get("premium", first.get("gross_premium", first["net_premium"]))
    refunding = (t < contract["deferral"]) | (not product.annuity)
    maturity = amounts([product.maturity], np.zeros(1, dtype=np.int64), n, n)[0]
    payments = {
        "premium": premium * (t < m),
        "death": (t < n)
        * (
            insured * product.death.at(t, n)
            + product.refund * premium * np.minimum(t + 1, m) * refunding
        ),
        "survival": insured
        * (np.array([dict(product.survival).get(k, 0) for k in t]) + maturity * (t == n)),
        "annuity": insured * factors["annuity"][: len(t)].to_numpy(),
    }
    years = pd.DataFrame(
        {"year": t, "age": contract["entry_age"] + t}
        | {name: x for name, x in payments.items() if x.any()}
    )
    values = rows[[name for name in names if name not in (*PREMIUMS, *LEFT_OUT)]].dropna(
        axis=1, how="all"
    )
    premiums = {name: float(first[name]) for name in PREMIUMS if name in names}
    return Quote(contract, premiums, years.join(values))


def _tables(job: Job, terms: Mapping[str, str], years: int, *names: str) -> list[pd.DataFrame]:
    space = replace(job.space, folder=job.space.folder / str(years))
    path, durations = space.work / "quote.parquet", range(years + 1)
    pd.DataFrame({"policy_id": durations, "duration": durations, **terms}).to_parquet(path)
    job = replace(job, space=space, by=(), files=[("quote", path)])
    ingest(job)
    if names != ("contracts",):
        value(job)
    with space.results() as con:
        return [con.table(name).df() for name in names]


def _as_option(fault: str) -> str:
    """A fault of the one row, said of the option that gave the cell."""
    return re.sub(r"^quote, row 1, column (\w+)", lambda m: f"--{m[1].replace('_', '-')}", fault)
