"""The figures that exist only as totals, and the four companion papers, on a job's results."""

from functools import partial

from .. import sql
from ..actuarial.basis import HIGHEST_INTEREST, LOWEST_INTEREST, Basis
from ..actuarial.book import BATCH
from ..studies import (
    interest,
    joint_lives,
    projection,
    reserve_forms,
    sensitivities,
    standard_table,
)
from ..studies.inputs import Rates, StudyInputs
from .books import read_books
from .job import Job
from .progress import progress
from .runner import DIRECT, Runner

TOTALS = {"run-off": projection, "sensitivities": sensitivities}
"""The second opinion puts its sample through these too."""
PAPERS = {
    "Lah": interest,
    "Jecklin": joint_lives,
    "Saxer": standard_table,
    "Zwinggi": reserve_forms,
}


def study(job: Job, runner: Runner = DIRECT) -> None:
    with progress("Measuring sensitivities and approximations"), job.space.results() as con:
        inputs = study_inputs(con, job)
        modules = TOTALS | PAPERS
        runner.each("study", {name: partial(m.study, inputs, con) for name, m in modules.items()})


def study_inputs(con: sql.Connection, job: Job, batch: int = BATCH) -> StudyInputs:
    return StudyInputs(
        books=read_books(con, job, batch),
        bases=job.bases,
        tables={t.name: t for basis in job.bases.values() for t in basis.tables.values()},
        rates=interest_rates(job),
        epsilons=sorted(set(job.sensitivity.mortality)),
        year=job.day.year,
        further_reserves=[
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
