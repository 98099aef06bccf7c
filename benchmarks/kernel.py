"""The pipeline's valuation of endowments, and its whole run, beside two libraries' bare loops.

The loops start from typed rows in memory, give the net reserve on an anniversary, and check and
store nothing. The valuation starts from checked rows, and also groups the book and writes every
amount of every policy.
"""

from collections.abc import Callable
from pathlib import Path

import duckdb
import pyliferisk
from actuarialmath import LifeTable

from lifereserve import sql
from lifereserve.flows.ingest import ingest
from lifereserve.flows.value import value_each_policy
from lifereserve.readers.settings.project import Project
from lifereserve.readers.tables import load_table

from .books import ENDOWMENTS, Rows, agree, book, project, timed
from .command import in_turns

INTEREST, TABLE = 0.025, "builtin:ch-1939-44-male"
SETTINGS = f'[tables.men]\nsource = "{TABLE}"\n[bases.main]\ntable = "men"\ninterest = {INTEREST}\n'


def beside_other_libraries(folder: Path, size: int) -> Rows:
    policies = duckdb.from_arrow(book(size, mix=ENDOWMENTS)).select(
        "policy_id, product, entry_age, term, 2025 - year(issue_date) as duration, sum_insured"
    )
    config = project(folder, policies.to_arrow_table(), SETTINGS)
    (whole,) = in_turns(folder, [config])
    opened = Project.open(config)
    job = ingest(folder / "job", opened.config, opened.inputs)
    seconds = {
        "lifereserve: valuing checked rows": (size, timed(lambda: value_each_policy(job))[0])
    }
    seconds["lifereserve: a whole run from CSV, less start-up"] = size, whole.net

    q = load_table(TABLE).q
    theirs = pyliferisk.Actuarial(qx=list(1000 * q), i=INTEREST)
    life = LifeTable().set_interest(i=INTEREST).set_table(q=dict(enumerate(q)), radix=10**12)
    annuities: list[tuple[str, int, Callable[[int, int], float]]] = [
        ("pyliferisk", min(size, 1_000_000), lambda x, n: pyliferisk.aaxn(theirs, x, n)),
        (
            "actuarialmath",
            min(size, 2_000),
            lambda x, n: life.temporary_annuity(x, t=n) if n else 0,
        ),
    ]
    for name, sample, annuity in annuities:
        with job.space.results() as con:
            first = f"from policy_reserves where input_row <= {sample + 1}"
            terms = "entry_age, term, duration::int, sum_insured::double"
            rows = con.execute(f"select {terms} {first}").fetchall()
            ours = float(sql.one(con, f"select sum(reserve_exact) {first}"))

        def loop(rows: list[tuple[int, ...]] = rows, a: Callable[..., float] = annuity) -> float:
            return sum(s * (1 - a(x + t, n - t) / a(x, n)) for x, n, t, s in rows)

        taken, total = timed(loop, 3)
        agree(ours, total, 1e-9, name)
        seconds[f"{name}: a bare loop"] = sample, taken

    count, taken = seconds["pyliferisk: a bare loop"]
    for name, (valued, took) in seconds.items():
        yield {
            "Work": name,
            "Policies": f"{valued:,}",
            "Seconds": f"{took:.2f}",
            "Policies a second": f"{valued / took:,.0f}",
            "Time a policy, to pyliferisk's": f"{took / valued / (taken / count):,.1f}",
        }
