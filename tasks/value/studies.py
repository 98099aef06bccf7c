"""The figures that exist only as totals, and the four companion papers, on a job's book."""

from threadpoolctl import threadpool_limits

from ... import sql
from ...actuarial.basis import HIGHEST_INTEREST, LOWEST_INTEREST, Basis
from ...actuarial.book import BATCH
from ...engine.contracts import read_books
from ...engine.job import Job
from ...engine.progress import counter
from ...engine.runner import task
from ...studies import jecklin, lah, run_off, saxer, sensitivities, zwinggi
from ...studies.inputs import Rates, StudyInputs

TOTALS = (sensitivities, run_off)
"""The second opinion puts its sample through these too."""
PAPERS = (jecklin, lah, saxer, zwinggi)


@task("Measuring sensitivities and approximations")
def run_studies(job: Job) -> None:
    """Create the run-off, the sensitivities, and the tables of the companion papers."""
    with threadpool_limits(1, "blas"), job.space.results() as con:
        inputs, advance = study_inputs(con, job), counter(len(TOTALS) + len(PAPERS), "studies")
        for module in (*TOTALS, *PAPERS):
            module.study(inputs, con)
            advance(1)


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
    shifts = job.sensitivity.interest_shifts
    if shifts is None:
        shifts = (-0.005, 0.005) if wanted is None else ()
    rates_by_basis = {}
    for name, basis in job.bases.items():
        low, high = anchors or around(basis, -0.01, 0.01)
        asked = [*(wanted or ()), *around(basis, *shifts)]
        rates_by_basis[name] = Rates((low, high), tuple(sorted(set(asked))))
    return rates_by_basis
