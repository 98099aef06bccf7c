"""The figures that exist only as totals, and the four companion papers, on a job's results."""

import pickle
from collections.abc import Iterable
from copy import copy
from functools import partial
from typing import Any

from .. import sql
from ..actuarial.basis import HIGHEST_INTEREST, LOWEST_INTEREST, Basis
from ..actuarial.book import BATCH
from ..studies import jecklin, lah, run_off, saxer, sensitivities, zwinggi
from ..studies.inputs import Rates, StudyInputs
from . import helper
from .books import read_books
from .job import Job
from .runner import DIRECT, Runner, meanwhile

LARGE = 64 * 2**20
"""From so many bytes of contracts and cells, a second process saves more than it costs."""
TOTALS = {"sensitivities": sensitivities, "run-off": run_off}
"""The second opinion puts its sample through these too."""
PAPERS = {
    "Jecklin": jecklin,
    "Lah": lah,
    "Saxer": saxer,
    "Zwinggi": zwinggi,
}
Tables = dict[str, Any]
"""Arrow tables, by name."""


def prepare_studies(job: Job) -> None:
    """Write down what the studies need, so that they can run while the results are being built."""
    with job.space.results() as con, (job.space.work / "studies.pickle").open("wb") as file:
        pickle.dump((study_inputs(con, job), con.table("poukka").to_arrow_table()), file, 5)


def prepared(job: Job) -> tuple[StudyInputs, Any]:
    with (job.space.work / "studies.pickle").open("rb") as file:
        inputs, poukka = pickle.load(file)
    return inputs, poukka


def study(job: Job, runner: Runner = DIRECT) -> Tables:
    def each(names: Iterable[str], runner: Runner) -> list[Tables]:
        return runner.spread("study", {name: partial(_study, job, name) for name in names})

    longest = "sensitivities"
    shorter = [name for name in TOTALS | PAPERS if name != longest]
    with meanwhile(partial(each, shorter, runner)) as others:
        found = each([longest], with_helper(job, runner)) + others.result()
    return {name: table for tables in found for name, table in tables.items()}


def with_helper(job: Job, runner: Runner) -> Runner:
    """The runner for long work in NumPy. Without a cluster, a large book's goes to the helper."""
    if runner.send or (job.space.work / "studies.pickle").stat().st_size < LARGE:
        return runner
    helper.start()
    sending = copy(runner)
    sending.send = helper.ask
    return sending


def _study(job: Job, name: str) -> Tables:
    inputs, poukka = prepared(job)
    with job.space.connect() as con:
        con.register("poukka", poukka)
        (TOTALS | PAPERS)[name].study(inputs, con)
        return {table: con.table(table).to_arrow_table() for table in sql.tables(con)}


def store_studies(job: Job, tables: Tables) -> None:
    with job.space.results() as con:
        for name, table in tables.items():
            con.register("incoming", table)
            con.execute(f"create or replace table {name} as from incoming")


def study_inputs(con: sql.Connection, job: Job, batch: int = BATCH) -> StudyInputs:
    return StudyInputs(
        books=read_books(con, job, batch),
        bases=job.bases,
        tables={t.name: t for basis in job.bases.values() for t in basis.tables.values()},
        rates=interest_rates(job),
        epsilons=sorted(set(job.sensitivity.mortality)),
        year=job.day.year,
        optional_reserves=[
            f"reserve_{k}" for k in job.published_kinds if k not in job.reserve_kinds
        ],
    )


def interest_rates(job: Job) -> dict[str, Rates]:
    """Each basis's rates for the interest sensitivity; by default, those around its own."""

    def around(basis: Basis, *steps: float) -> list[float]:
        rates = (round(basis.interest + step, 10) for step in steps)
        return [min(max(rate, LOWEST_INTEREST), HIGHEST_INTEREST) for rate in rates]

    anchors, wanted = job.sensitivity.interest_anchors, job.sensitivity.interest
    found = {}
    for name, basis in job.bases.items():
        low, high = anchors or around(basis, -0.01, 0.01)
        asked = around(basis, -0.005, 0.005) if wanted is None else wanted
        found[name] = Rates((low, high), tuple(sorted(set(asked))))
    return found
