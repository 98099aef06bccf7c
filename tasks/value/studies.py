"""The figures that exist only as totals, and the four companion papers, on a job's book."""

from collections.abc import Callable, Sequence
from typing import Any

from ... import sql
from ...actuarial.basis import HIGHEST_INTEREST, LOWEST_INTEREST, Basis
from ...engine.contracts import count_cells, read_books
from ...engine.job import Job
from ...engine.progress import counter
from ...engine.runner import task
from ...studies import jecklin, lah, run_off, saxer, sensitivities, zwinggi
from ...studies.inputs import BasisBook, Rates, StudyInputs

TOTALS = (sensitivities, run_off)
"""The second opinion puts its sample through these too."""
OF_THE_BOOK = (*TOTALS, jecklin, zwinggi)


@task()
def study_tables(job: Job) -> None:
    """Create the tables of those companion papers that need no policy."""
    with job.space.results() as con:
        for module in (lah, saxer):
            module.study(study_inputs(job), con)


@task("Measuring sensitivities and approximations", local=True)
def study_book(job: Job) -> None:
    """Create the run-off, the sensitivities, and the other papers' tables."""
    with job.space.results() as con:
        books = read_books(con, job)
    results = results_by_study(study_inputs(job), books, OF_THE_BOOK)
    with job.space.results() as con:
        store_studies(con, study_inputs(job), results)


def results_by_study(
    inputs: StudyInputs, books: Sequence[BasisBook], studies: Sequence[Any]
) -> dict[Any, list[Any]]:
    """What each of some studies makes of every batch."""
    work = [(study, batch) for study in studies for book in books for batch in study.batches(book)]
    advance, results = counter(len(work), "batches"), {study: list[Any]() for study in studies}
    calls, cells = [(s.of_batch, batch) for s, batch in work], count_cells(b for _, b in work)
    by_batch = study_batch.map_batches(inputs, calls, size=cells)
    for (study, _), result in zip(work, by_batch, strict=True):
        results[study].append(result)
        advance(1)
    return results


def store_studies(con: sql.Connection, inputs: StudyInputs, results: dict[Any, list[Any]]) -> None:
    for study, by_batch in results.items():
        study.study(inputs, con, by_batch)


@task()
def study_batch(inputs: StudyInputs, work: tuple[Callable[..., Any], BasisBook]) -> Any:
    """Put some contracts through one of the studies."""
    of_batch, batch = work
    return of_batch(inputs, batch)


def study_inputs(job: Job) -> StudyInputs:
    return StudyInputs(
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
