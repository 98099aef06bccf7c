"""The derive stage: commutation columns and Poukka's numbers, built in DuckDB."""

from collections.abc import Iterable, Mapping

import numpy as np

from .. import sql
from ..actuarial.arrays import Floats, Ints
from ..actuarial.basis import Basis
from .job import Job
from .progress import detail, progress
from .study import interest_rates

POUKKA_RATES = (0.0, 0.01, 0.02, 0.03, 0.04, 0.05, 0.06)


def derive_for(job: Job) -> None:
    with progress("Deriving commutation columns"), job.space.results() as con:
        rates = {i for own in interest_rates(job).values() for i in (*own.anchors, *own.wanted)}
        derive(con, job.bases, rates, job.day.year)
        detail.info(
            "%d rows of commutation columns", sql.one(con, "select count(*) from commutation")
        )


def derive(
    con: sql.Connection, bases: Mapping[str, Basis], more_rates: Iterable[float], year: int
) -> None:
    """Build `commutation` and `poukka` from the ultimate rates as they stand in `year`."""
    used = {(n, t.name): t for n, basis in bases.items() for t in basis.tables.values()}
    commute(
        con,
        "table commutation",
        [
            (
                name,
                table.name,
                bases[name].interest,
                table.ages,
                bases[name].adjusted(table.in_year(year)),
            )
            for (name, _), table in used.items()
        ],
    )
    rates = sorted({*POUKKA_RATES, *more_rates, *(basis.interest for basis in bases.values())})
    tables = {table.name: table for table in used.values()}.values()
    runs = [("", t.name, i, t.ages, t.in_year(year)) for t in tables for i in rates]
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
