"""How often an ordinary month raises an alarm, in a synthetic book with twenty small bases.

python -m benchmarks.false_alarms POLICIES MONTHS [SEED]
"""

import sys
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from lifereserve import sql
from lifereserve.data.months import Book, as_csv
from lifereserve.data.synthetic import VALUATION_DATE, synthetic_book
from lifereserve.engine.job import Job
from lifereserve.flows.ingest import ingest
from lifereserve.flows.value import value_each_policy
from lifereserve.readers.settings.project import Project
from lifereserve.readers.settings.results import CheckSettings
from lifereserve.tasks.validate.data.plausibility import implausible, kinds_of_row
from lifereserve.tasks.validate.data.previous_run import TABLES, Previous
from lifereserve.tasks.validate.data.prior_period import compare, years_between
from lifereserve.tasks.value.summary import summarise

BASES = {f"tariff-{k}": 0.01 + k / 1000 for k in range(20)}
NEW_BUSINESS, LAPSES = 0.008, 0.004
"""Each is a share of the book, in a month."""
CONFIG = """\
valuation_date = 2025-12-31
portfolio.path = "policies.csv"
booking.due_today = "unpaid"
tables.all.source = "builtin:ch-1988-93-male"
""" + "".join(
    f'bases.{name} = {{ table = "all", interest = {rate:g} }}\n' for name, rate in BASES.items()
)


def ordinary_months(size: int, months: int, seed: int) -> Iterator[tuple[date, Book]]:
    """Month-ends from December 2025, with new business, lapses, deaths and maturities between."""
    rng = np.random.RandomState(seed)
    new = round(NEW_BUSINESS * size * months)
    book = synthetic_book(size + new, seed + 1, bases=list(BASES))
    book["issue_date"][size:] = VALUATION_DATE + rng.randint(1, int(30.4 * months), new)
    book["frequency"] = rng.choice([1, 12], size + new, p=[0.6, 0.4])
    gone = np.zeros(size + new, dtype=bool)
    for day in pd.date_range(str(VALUATION_DATE), periods=months + 1, freq="ME").date:
        years = -np.asarray(book["issue_date"] - np.datetime64(day)).astype(int) / 365.25
        age = book["entry_age"] + years
        exits = 4e-5 * 1.09**age / 12 + LAPSES * (age < 60)
        gone |= (years > 0) & (rng.random_sample(len(gone)) < exits)
        gone |= np.ma.filled(years > book["term"], False)
        yield day, {name: cells[(years >= 0) & ~gone] for name, cells in book.items()}


def valued(folder: Path, day: date, book: Book) -> Job:
    folder.mkdir()
    (folder / "valuation.toml").write_text(CONFIG, encoding="utf-8")
    (folder / "policies.csv").write_bytes(as_csv(book))
    project = Project.open(folder / "valuation.toml", str(day))
    job = ingest(folder / "job", project.config, project.inputs)
    value_each_policy(job)
    summarise(job)
    return job


class Unpublished(Previous):
    """A valuation as the previous run, without the time that its gates and report would take."""

    def __init__(self, job: Job, folder: Path) -> None:
        self.day, self.tables, outputs = job.day, {}, {}
        with job.space.results() as con:
            for name in {*TABLES} & {*sql.tables(con)}:
                con.table(name).write_parquet(str(folder / f"{name}.parquet"))
                self.tables[name] = sql.parquet(folder / f"{name}.parquet")
                outputs[f"{name}.parquet"] = {"columns": con.table(name).columns}
            in_force = {"input_rows": sql.one(con, "select count(*) from policy_reserves")}
        self.manifest = {"outputs": outputs, "totals": {"reconciliation": {"in_force": in_force}}}


def alarms(job: Job, previous: Previous, checks: CheckSettings) -> list[str]:
    """What would stop the month or draw a warning, in the book itself or against the last."""
    with job.space.results() as con:
        now = kinds_of_row(con, {name: name for name in previous.tables})
        before = kinds_of_row(con, previous.tables)
        before["years_ago"] = years_between(previous.day, job.day)
        findings = [*compare(con, job, previous, checks), *implausible(con, job, now, before)]
    return [
        f.subject for f in findings if f.size > (checks.max_change if f.check == "change" else 0)
    ]


def false_alarms(size: int, months: int, seed: int = 1) -> Iterator[list[str]]:
    """Each month's failed checks and warnings about its policies and totals."""
    with TemporaryDirectory() as scratch:
        previous = None
        for day, book in ordinary_months(size, months, seed):
            job = valued(Path(scratch, str(day)), day, book)
            if previous:
                yield alarms(job, previous, CheckSettings())
            previous = Unpublished(job, Path(scratch, str(day)))


if __name__ == "__main__":
    by_month = list(false_alarms(*map(int, sys.argv[1:])))
    for month in filter(None, by_month):
        print("\n".join(month))
    print(f"{sum(map(bool, by_month))} of {len(by_month)} months raised an alarm.")
