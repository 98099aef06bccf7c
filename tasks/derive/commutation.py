"""The tables `commutation` and `poukka`, from the ultimate rates of the valuation year.

No reserve is computed from them. `commutation` is published so that a reader can redo a value by
the textbook, and the study of Lah's formula takes its annuities from `poukka`.
"""

from collections.abc import Iterable, Mapping

import numpy as np

from ... import sql
from ...actuarial.arrays import Floats, Ints
from ...actuarial.basis import Basis
from ...engine.job import Job
from ...engine.runner import task
from ..value.studies import interest_rates

POUKKA_RATES = (0.0, 0.01, 0.02, 0.03, 0.04, 0.05, 0.06)


@task("Deriving commutation columns")
def derive_commutation(job: Job) -> None:
    """Create `commutation`, for each basis's tables at its rate of interest."""
    with job.space.results() as con:
        build_commutation(con, job.bases, job.day.year)


@task()
def derive_poukka(job: Job) -> None:
    """Create `poukka`, for each table at the usual rates and at those of the sensitivities."""
    rates = {
        i for wanted in interest_rates(job).values() for i in (*wanted.anchors, *wanted.wanted)
    }
    with job.space.results() as con:
        build_poukka(con, job.bases, rates, job.day.year)


def build_commutation(con: sql.Connection, bases: Mapping[str, Basis], year: int) -> None:
    runs = {
        (name, table.name): (basis.interest, table.ages, basis.adjusted(table.in_year(year)))
        for name, basis in bases.items()
        for table in basis.tables.values()
    }
    commute(con, "table commutation", [(*names, *run) for names, run in runs.items()])


def build_poukka(
    con: sql.Connection, bases: Mapping[str, Basis], more_rates: Iterable[float], year: int
) -> None:
    rates = sorted({*POUKKA_RATES, *more_rates, *(basis.interest for basis in bases.values())})
    tables = {table.name: table for basis in bases.values() for table in basis.tables.values()}
    runs = [("", t.name, i, t.ages, t.in_year(year)) for t in tables.values() for i in rates]
    commute(con, "temp table sums", runs)
    sql.build(con, "derive/poukka")


def commute(
    con: sql.Connection, result: str, runs: list[tuple[str, str, float, Ints, Floats]]
) -> None:
    """Create `result`: commutation columns for runs of (basis, table, interest, ages, rates)."""
    basis, table, interest, ages, q = zip(*runs, strict=True)
    sizes = [len(run) for run in ages]
    columns = {
        "basis": np.repeat(basis, sizes),
        "table": np.repeat(table, sizes),
        "interest": np.repeat(interest, sizes).astype(float),
        "age": np.concatenate(ages),
        "qx": np.concatenate(q),
    }
    sql.load(con, "rates", columns, "temp table")
    con.execute(f"create or replace {result} as {sql.query('derive/commutation')}")
