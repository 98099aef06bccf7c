"""The derive stage: commutation columns and Poukka's numbers, built in DuckDB."""

from collections.abc import Iterable, Mapping

import numpy as np

from .. import sql
from ..actuarial.arrays import Floats, Ints
from ..actuarial.basis import Basis
from .job import Job
from .progress import step

POUKKA_RATES = (0.0, 0.01, 0.02, 0.03, 0.04, 0.05, 0.06)


def derive_for(job: Job) -> None:
    with step("Deriving commutation columns"), job.results() as con:
        rates = {rate for own in job.rates.values() for rate in (*own.anchors, *own.wanted)}
        derive(con, job.bases, rates, job.day.year)


def derive(
    con: sql.Connection, bases: Mapping[str, Basis], more_rates: Iterable[float], year: int
) -> None:
    """Build `commutation` and `poukka` from the ultimate rates as they stand in `year`."""
    used = {(n, t.name): t for n, basis in bases.items() for t in basis.tables.values()}
    commute(
        con,
        "commutation",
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
    commute(
        con, "poukka", [("", t.name, i, t.ages, t.in_year(year)) for t in tables for i in rates]
    )


def commute(
    con: sql.Connection, result: str, runs: list[tuple[str, str, float, Ints, Floats]]
) -> None:
    """Build a table of `sql/derive` from runs of (basis, table, interest, ages, rates)."""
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
    sql.build(con, f"derive/{result}")
