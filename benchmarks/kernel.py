"""Exact reserves of endowments that are already in DuckDB, beside two other libraries.

All three value the same typed rows on an anniversary, and none checks or stores them.
"""

from collections.abc import Callable
from pathlib import Path

import duckdb
import numpy as np
import pyliferisk
from actuarialmath import LifeTable

from lifereserve import sql
from lifereserve.actuarial.basis import Basis
from lifereserve.actuarial.contracts import Contracts
from lifereserve.actuarial.reserves import Valuation
from lifereserve.readers.tables import load_table

from .books import ENDOWMENTS, Rows, agree, book, timed

INTEREST = 0.025


def total_reserve(con: sql.Connection, policies: str, basis: Basis) -> float:
    """Value each distinct contract once, join every policy to its factor, and add up."""
    age, term = con.sql(f"select distinct entry_age, term from {policies}").fetchnumpy().values()
    curve = Valuation(Contracts.of(basis, "endowment", age, term=term), basis).net.curve
    t, contract = np.indices(curve.shape).reshape(2, -1)
    factors = {"key": (age[contract] * 64 + term[contract]) * 64 + t, "factor": curve.ravel()}
    sql.load(con, "factors", factors, "temp table")
    query = (
        f"select sum((sum_insured * factor)::decimal(18, 6)) from {policies} "
        "join factors on key = (entry_age * 64 + term) * 64 + duration"
    )
    return float(sql.one(con, query))


def beside_other_libraries(_: Path, size: int) -> Rows:
    table = load_table("builtin:ch-1939-44-male")
    basis, con = Basis(table, INTEREST), duckdb.connect()
    con.register("book", book(size, mix=ENDOWMENTS))
    con.execute(
        "create table policies as select entry_age::int as entry_age, term::int as term, "
        "(2025 - year(issue_date))::int as duration, sum_insured::double as sum_insured from book"
    )
    seconds = timed(lambda: total_reserve(con, "policies", basis), 5)[0]
    ours = size / seconds
    yield _row("lifereserve", size, seconds, ours)

    theirs = pyliferisk.Actuarial(qx=list(1000 * table.q), i=INTEREST)
    life = LifeTable().set_interest(i=INTEREST).set_table(q=dict(enumerate(table.q)), radix=10**12)
    annuities: list[tuple[str, int, Callable[[int, int], float]]] = [
        ("pyliferisk", min(size, 1_000_000), lambda x, n: pyliferisk.aaxn(theirs, x, n)),
        (
            "actuarialmath",
            min(size, 2_000),
            lambda x, n: life.temporary_annuity(x, t=n) if n else 0,
        ),
    ]
    for name, sample, annuity in annuities:
        con.execute(f"create or replace table sample as from policies limit {sample}")
        rows = con.execute("from sample").fetchall()

        def loop(rows: list[tuple[int, ...]] = rows, a: Callable[..., float] = annuity) -> float:
            return sum(s * (1 - a(x + t, n - t) / a(x, n)) for x, n, t, s in rows)

        seconds, total = timed(loop, 3)
        agree(total_reserve(con, "sample", basis), total, 1e-9, name)
        yield _row(name, sample, seconds, ours)


def _row(name: str, policies: int, seconds: float, ours: float) -> dict[str, str]:
    return {
        "Library": name,
        "Policies": f"{policies:,}",
        "Seconds": f"{seconds:.2f}",
        "Policies a second": f"{policies / seconds:,.0f}",
        "lifereserve is faster by": f"{ours * seconds / policies:,.0f}×",
    }
